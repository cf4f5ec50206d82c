#include "local/patch.hpp"

#include <fmt/format.h>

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
    counts_.resize(records_.size() * table.counts.size());
    for (std::size_t k = 0; k < table.counts.size(); ++k) {
      counts_[place->second * table.counts.size() + k] += table.counts[k];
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

const std::vector<std::vector<double>>& Patch::jacobian(const std::vector<double>& x) {
  if (jacobian_.empty() || x != latest_) jacobian_ = derivatives().jacobian(x);
  latest_ = x;
  return jacobian_;
}

Slope Patch::slope(const std::vector<double>& x, double blur) {
  const std::size_t d = excerpt_.model.prior.free().size();
  const std::size_t outcomes = counts_.size() / records_.size();
  const double floor = blur / static_cast<double>(outcomes);
  const std::vector<std::vector<double>>& rows = jacobian(x);
  Slope slope{0, std::vector<double>(d), std::vector<double>(d * d)};
  for (std::size_t cell = 0; cell < rows.size(); ++cell) {
    const Record& record = records_[cell / outcomes];
    const auto shots = static_cast<double>(record.experiment.shots);
    const double chance = rows[cell][0] + floor;
    const double count = counts_[cell] + floor * shots;
    const double* change = rows[cell].data() + 1;
    slope.value += count * std::log(chance);
    for (std::size_t a = 0; a < d; ++a) {
      if (change[a] == 0) continue;
      slope.gradient[a] += (count / chance - shots) * change[a];
      const double factor = shots / chance * change[a];
      for (std::size_t b = 0; b < d; ++b) slope.information[a * d + b] += factor * change[b];
    }
  }
  return slope;
}

}  // namespace qhl
