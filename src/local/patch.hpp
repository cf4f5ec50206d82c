#pragma once

#include "likelihood/derivatives.hpp"
#include "likelihood/simulator.hpp"
#include "local/windows.hpp"

namespace qhl {

/// A gradient on a larger state vector takes seconds for each window. Closed forms have no limit.
inline constexpr std::size_t kUsualPatchQubits = 13;

/// What may be simulated together.
struct PatchLimits {
  std::uint64_t qubits = 0;  ///< 0 for the usual limit.
  std::string kernel;        ///< Empty for the cheapest.
};

/// The simulator of some qubits, and the tables of one window as its records. Hypotheses are those
/// of its excerpt. No call is collective.
class Patch {
 public:
  Patch(Excerpt excerpt, std::span<const MarginalTable> tables, const PatchLimits& limits);
  Patch(const Patch&) = delete;
  Patch& operator=(const Patch&) = delete;

  [[nodiscard]] const Excerpt& excerpt() const { return excerpt_; }
  [[nodiscard]] std::span<const Record> records() const { return records_; }
  [[nodiscard]] std::size_t tables() const { return record_of_.size(); }
  /// The time of the first table that it cannot simulate within the limits; infinite if none.
  [[nodiscard]] double unreachable_from() const;
  /// By setting of the whole device, the probabilities of the window's outcomes.
  [[nodiscard]] std::vector<std::vector<double>> probabilities(
      std::span<const Experiment* const> settings, const std::vector<double>& x) const;
  [[nodiscard]] const Derivatives& derivatives();
  /// As Derivatives::jacobian(). It lasts until the next call, which costs nothing at the same `x`.
  [[nodiscard]] const std::vector<std::vector<double>>& jacobian(const std::vector<double>& x);
  /// From that.
  [[nodiscard]] Slope slope(const std::vector<double>& x, double blur);
  /// Tables that look alike within the patch are one of the derivatives' records.
  [[nodiscard]] std::size_t record_of(std::size_t table) const { return record_of_[table]; }

 private:
  Excerpt excerpt_;
  std::uint64_t most_qubits_;
  Simulator simulator_;
  std::vector<Record> records_;
  std::vector<std::size_t> record_of_;
  std::vector<double> counts_;  // by record and outcome
  std::vector<double> latest_;
  std::vector<std::vector<double>> jacobian_;  // there
  Precision precision_;
  std::optional<Derivatives> derivatives_;  // compiled at their first use
};

}  // namespace qhl
