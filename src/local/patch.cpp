#include "local/patch.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "likelihood/log_likelihood.hpp"

namespace qhl {
namespace {

auto setting_key(const Experiment& e) {
  return std::tuple(e.time, e.prepare, e.measure, e.inversion, e.controls, e.pauli_pulses);
}

}  // namespace

Patch::Patch(Excerpt excerpt, std::span<const MarginalTable> tables, const PatchLimits& limits)
    : excerpt_(std::move(excerpt)),
      most_qubits_(limits.qubits),
      simulator_(excerpt_.model, limits.kernel) {
  std::map<decltype(setting_key(Experiment())), std::size_t> places;
  for (const MarginalTable& table : tables) {
    Experiment setting = excerpt_.setting(table.record->experiment);
    setting.shots = 0;
    const auto [place, is_new] = places.try_emplace(setting_key(setting), records_.size());
    if (is_new) records_.push_back({std::move(setting), {}, ""});
    Record& record = records_[record_of_.emplace_back(place->second)];
    record.experiment.shots += table.record->experiment.shots;
    for (std::size_t k = 0; k < table.counts.size(); ++k) {
      if (table.counts[k] == 0) continue;
      record.counts[fmt::format("{:0{}b}", k, table.places.size())] +=
          static_cast<std::uint64_t>(table.counts[k]);
    }
  }
  precision_ = precision_for(simulator_, records_);
}

double Patch::unreachable_from() const {
  const double most_bytes = most_qubits_ > 0 ? HUGE_VAL : 16 * std::exp2(kUsualPatchQubits);
  const bool small = most_qubits_ == 0 || excerpt_.qubits.size() <= most_qubits_;
  for (const Record& record : records_) {
    const Experiment& setting = record.experiment;
    if (!small || !simulator_.can_run(setting) ||
        (excerpt_.qubits.size() > kUsualPatchQubits &&
         simulator_.effort(setting).circuit_bytes > most_bytes))
      return setting.time;
  }
  return HUGE_VAL;
}

std::vector<std::vector<double>> Patch::probabilities(std::span<const Experiment* const> settings,
                                                      const std::vector<double>& x) const {
  std::vector<Experiment> own;
  std::vector<Question> questions;
  own.reserve(settings.size());
  for (const Experiment* setting : settings)
    questions.push_back({&own.emplace_back(excerpt_.setting(*setting)), {}});
  std::vector<std::vector<double>> answers(questions.size());
  simulator_.answer(questions, x, {precision_}, [&](std::size_t q, std::span<const double> found) {
    answers[q].assign(found.begin(), found.end());
  });
  return answers;
}

const Derivatives& Patch::derivatives() {
  if (!derivatives_)
    derivatives_.emplace(simulator_, excerpt_.model.prior, records_,
                         DerivativeOptions{precision_, HUGE_VAL});
  return *derivatives_;
}

}  // namespace qhl
