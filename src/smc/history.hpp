#pragma once

#include "likelihood/simulator.hpp"

namespace qhl {

/// How far each record has been brought into the posterior: the power of its likelihood.
struct Exponents {
  std::size_t begin = 0;  ///< Records before this one have the power `ceiling`,
  std::size_t end = 0;    ///< those from `begin` to here have `current`, and the rest have none.
  double current = 0;
  double ceiling = 1;

  [[nodiscard]] double of(std::size_t record) const {
    if (record < begin) return ceiling;
    return record < end ? current : 0;
  }
};

/// Every record so far, ready for exact evaluation. No call is collective.
///
/// The likelihood of a record is that of its shots in a given order, without the multinomial
/// coefficient, so it does not depend on how shots are grouped into records.
class History {
 public:
  explicit History(const Simulator& simulator) : simulator_(&simulator) {}

  void add(Record record) { records_.push_back(std::move(record)); }
  [[nodiscard]] const std::vector<Record>& records() const { return records_; }
  [[nodiscard]] std::size_t size() const { return records_.size(); }

  /// Compiles the records that will be evaluated, and releases those before `begin`.
  void prepare(std::size_t begin, std::size_t end);
  /// Writes one row per outcome of the record.
  void probabilities(std::size_t record, const Batch& batch, double* out) const;
  /// sum += power * log(likelihood)
  void add_log_likelihood(std::size_t record, double power, const Batch& batch, double* sum) const;
  /// Compiles the first records for the next call, which serves Metropolis moves.
  void prepare_moves(std::size_t end);
  void add_log_likelihood(const Exponents& exponents, const Batch& batch, double* sum) const;

  /// The tempered likelihood as factors, by parameter; nothing unless every record factorises.
  [[nodiscard]] std::optional<std::vector<std::vector<Factor>>> factors(const Exponents& exponents,
                                                                        std::size_t dimension);

 private:
  const Simulator* simulator_;
  std::vector<Record> records_;
  std::vector<Circuit> circuits_;
  std::size_t released_ = 0;
  std::vector<Circuit> for_moves_;
  std::vector<std::optional<std::vector<Factor>>> factors_;
};

/// Adds the logarithm of the product of a record's outcome probabilities, given as rows.
void add_log_counts(const Counts& counts, double power, const double* probabilities, double* sum);

}  // namespace qhl
