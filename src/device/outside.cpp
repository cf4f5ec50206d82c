#include "device/outside.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "device/protocol.hpp"

namespace qhl {
namespace {

// A child that has failed may be out of step, so the next request gets a new one.
template <typename Reader>
auto ask(std::optional<ChildProcess>& child, const ChildProcess::Options& options,
         const std::string& request, const Reader& read) {
  try {
    if (!child) child.emplace(options);
    return read(child->ask(request));
  } catch (const Error&) {
    child.reset();
    throw;
  }
}

}  // namespace

Measurement OutsideDevice::measure(std::uint64_t id, const Experiment& experiment) {
  return located(fmt::format("device.command, experiment {}", id), [&] {
    return ask(child_, options_, device_request(id, experiment, *model_),
               [&](const std::string& reply) { return parse_device_reply(reply, id, experiment); });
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
      const std::uint64_t id = ++requests_;
      return ask(
          child_, options_, simulator_request(id, question, *model_),
          [&](const std::string& reply) { return parse_simulator_reply(reply, id, question); });
    });
    for (std::size_t h = 0; h < lanes.size(); ++h) {
      for (std::size_t k = 0; k < counted[h].size(); ++k)
        hits[k * kBlock + lanes[h]] = static_cast<double>(counted[h][k]);
    }
  }
}

}  // namespace qhl
