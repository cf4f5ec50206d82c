#pragma once

#include "likelihood/estimator.hpp"

// The JSON Lines protocol of devices and outside simulators, as text. A wrong reply is an Error of
// Fault::io that quotes it.
namespace qhl {

inline constexpr int kProtocol = 1;

std::string device_request(std::uint64_t id, const Experiment& experiment, const Model& model);
Measurement parse_device_reply(const std::string& line, std::uint64_t id,
                               const Experiment& experiment);

/// Drops zero counts, and throws unless the rest answers the experiment.
void check_measurement(Measurement& measurement, const Experiment& experiment);

struct SimulatorQuestion {
  const Experiment* experiment;
  const Outcomes* outcomes;
  std::uint64_t samples;
  std::vector<std::vector<double>> hypotheses;  ///< Each with all of the model's parameters.
};

std::string simulator_request(std::uint64_t id, const SimulatorQuestion& question,
                              const Model& model);
/// By hypothesis, then by outcome.
std::vector<std::vector<std::uint64_t>> parse_simulator_reply(const std::string& line,
                                                              std::uint64_t id,
                                                              const SimulatorQuestion& question);

}  // namespace qhl
