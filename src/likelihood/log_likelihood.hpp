#pragma once

#include <span>
#include <vector>

#include "likelihood/likelihood.hpp"
#include "likelihood/signals.hpp"

namespace qhl {

/// Records, compiled for many evaluations of the sum of power * log(likelihood). It keeps no
/// reference to them. No call is collective.
///
/// The likelihood of a record is that of its shots in a given order, without the multinomial
/// coefficient, so it does not depend on how shots are grouped into records.
class LogLikelihood {
 public:
  LogLikelihood() = default;
  /// As append().
  LogLikelihood(const Likelihood& likelihood, std::span<const Record> records, Precision precision);

  /// Compiles more records, each with the power 1. Only those of one call share their work.
  void append(const Likelihood& likelihood, std::span<const Record> records, Precision precision);
  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  /// A record with the power 0 is left out.
  void set_power(std::size_t record, double power) { entries_[record].power = power; }

  /// Adds to the row `sum`. Lanes past the batch's count get values that mean nothing.
  void add(const Batch& batch, double* sum) const;

 private:
  struct Entry {
    std::vector<double> counts;  // by outcome
    SignalSums signals;
    double power = 1;
    // For a rough single shot, about how many bits its probability takes of a product; else 0.
    std::size_t bits = 0;
  };
  struct Part {
    Scan scan;  // whose questions are places in entries_
    std::size_t rows = 0;
  };
  void add_part(const Part& part, const Batch& batch, double* scratch, double* sum) const;
  /// The entry of a part that is one rough single shot; else null.
  [[nodiscard]] const Entry* lone_shot(std::size_t part) const;

  std::vector<Entry> entries_;
  std::vector<Part> parts_;
  std::size_t most_rows_ = 0;
};

/// What the likelihood of these records needs. Where no work is shared, no integrator is at work
/// and nothing is saved by asking for less than the default. Signals may be sharp to any degree.
Precision precision_for(const Likelihood& likelihood, std::span<const Record> records);

/// Adds the logarithm of the product of a record's outcome probabilities, given as rows.
void add_log_counts(const Counts& counts, double power, const double* probabilities, double* sum);

}  // namespace qhl
