#include "smc/history.hpp"

#include <algorithm>

#include "base/rows.hpp"
#include "smc/block_arithmetic.hpp"

namespace qhl {

void add_log_counts(const Counts& counts, double power, const double* probabilities, double* sum) {
  for (const auto& entry : counts) {
    rows::add_logarithm(power * static_cast<double>(entry.second), probabilities, sum);
    probabilities += kBlock;
  }
}

void History::prepare(std::size_t begin, std::size_t end) {
  circuits_.resize(records_.size());
  for (; released_ < begin; ++released_) circuits_[released_] = nullptr;
  released_ = begin;
  for (std::size_t r = begin; r < end; ++r) {
    if (!circuits_[r])
      circuits_[r] = simulator_->compile(records_[r].experiment, outcomes_of(records_[r].counts));
  }
}

void History::probabilities(std::size_t record, const Batch& batch, double* out) const {
  circuits_[record](batch, {out});
}

void History::add_log_likelihood(std::size_t record, double power, const Batch& batch,
                                 double* sum) const {
  const Counts& counts = records_[record].counts;
  thread_local Rows scratch;
  double* out = reserve(scratch, counts.size() * kBlock);
  probabilities(record, batch, out);
  add_log_counts(counts, power, out, sum);
}

void History::prepare_moves(std::size_t end) {
  while (for_moves_.size() < end) {
    const Record& record = records_[for_moves_.size()];
    for_moves_.push_back(simulator_->compile(record.experiment, outcomes_of(record.counts),
                                             record.experiment.shots == 1));
  }
}

void History::add_log_likelihood(const Exponents& exponents, const Batch& batch,
                                 double* sum) const {
  // Single shots share a logarithm, as many as cannot underflow together: 100 bits' worth.
  Row product{};
  std::size_t bits = 0;
  thread_local Rows scratch;
  for (std::size_t r = 0; r < exponents.end; ++r) {
    const double power = exponents.of(r);
    const Record& record = records_[r];
    if (power == 0) continue;
    double* out = reserve(scratch, record.counts.size() * kBlock);
    if (record.experiment.shots > 1) {
      for_moves_[r](batch, {out});
      add_log_counts(record.counts, power, out, sum);
      continue;
    }
    for_moves_[r](batch, {bits == 0 ? product.data() : out});
    if (bits > 0) multiply_rows(out, product.data());
    bits += 4 + record.counts.begin()->first.size();
    if (bits < 100 && exponents.of(r + 1) == power && records_[r + 1].experiment.shots == 1)
      continue;
    rows::add_logarithm(power, product.data(), sum);
    bits = 0;
  }
}

std::optional<std::vector<std::vector<Factor>>> History::factors(const Exponents& exponents,
                                                                 std::size_t dimension) {
  std::vector<std::vector<Factor>> by_parameter(dimension);
  for (std::size_t r = 0; r < exponents.end; ++r) {
    if (r == factors_.size()) factors_.push_back(simulator_->factorise(records_[r]));
    if (!factors_[r]) return std::nullopt;
    for (Factor factor : *factors_[r]) {
      factor.power *= exponents.of(r);
      if (factor.power > 0) by_parameter[factor.parameter].push_back(factor);
    }
  }
  return by_parameter;
}

}  // namespace qhl
