#include "device/outside.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "device/protocol.hpp"

namespace qhl {

Measurement OutsideDevice::measure(std::uint64_t id, const Experiment& experiment) {
  return located(fmt::format("device.command, experiment {}", id), [&] {
    if (!child_) child_.emplace(options_);
    return parse_device_reply(child_->ask(device_request(id, experiment, *model_)), id, experiment);
  });
}

void OutsideSimulator::count_hits(const Request& request, double* hits) {
  std::fill_n(hits, request.outcomes->size() * kBlock, 0.0);
  // A request has one number of samples, so hypotheses are grouped by theirs.
  std::map<std::uint64_t, std::vector<std::size_t>> groups;
  for (std::size_t i = 0; i < request.batch.count; ++i) {
    if (request.samples[i] > 0) groups[static_cast<std::uint64_t>(request.samples[i])].push_back(i);
  }
  for (const auto& [samples, lanes] : groups) {
    SimulatorQuestion question{request.experiment, request.outcomes, samples, {}};
    for (const std::size_t i : lanes) {
      std::vector<double>& x = question.hypotheses.emplace_back(model_->prior.size());
      for (std::size_t p = 0; p < x.size(); ++p) x[p] = request.batch.rows[p * kBlock + i];
    }
    const auto counted = located("likelihood.command", [&] {
      if (!child_) child_.emplace(options_);
      const std::uint64_t id = ++requests_;
      return parse_simulator_reply(child_->ask(simulator_request(id, question, *model_)), id,
                                   question);
    });
    for (std::size_t h = 0; h < lanes.size(); ++h) {
      for (std::size_t k = 0; k < counted[h].size(); ++k)
        hits[k * kBlock + lanes[h]] = static_cast<double>(counted[h][k]);
    }
  }
}

}  // namespace qhl
