#pragma once

#include <span>

#include "kernels/kernel.hpp"

// Averaged readings, whose law is normal. No call is collective.
namespace qhl {

/// The signals of one record, reduced to what their likelihood needs. Each function takes their
/// expected value, and the width of those that state none.
class SignalSums {
 public:
  SignalSums() = default;
  explicit SignalSums(std::span<const Signal> signals);

  [[nodiscard]] double count() const { return stated_.count + open_.count; }
  [[nodiscard]] bool needs_width() const { return open_.count > 0; }
  [[nodiscard]] double chi_square(double mean, double width) const;
  [[nodiscard]] double log_likelihood(double mean, double width) const;
  /// The derivatives of that by the mean and by the width.
  [[nodiscard]] std::array<double, 2> score(double mean, double width) const;
  /// Fisher's about each; they have none in common.
  [[nodiscard]] std::array<double, 2> information(double width) const;
  /// Adds power * log_likelihood for the first `lanes` entries of each row.
  void add(double power, const double* means, const double* widths, std::size_t lanes,
           double* sum) const;

 private:
  struct Group {
    double count = 0;
    double weight = 0;
    double centre = 0;
    double scatter = 0;

    void add(double value, double own_weight);
    [[nodiscard]] double squares(double mean) const {
      return scatter + weight * (mean - centre) * (mean - centre);
    }
  };
  Group stated_;  // weighted by their own widths
  Group open_;    // each with the weight 1
  double normalisation_ = 0;
};

/// From a circuit for all outcomes of each task, one for the two rows of each task's signal. The
/// tasks are on a system of all qubits. `latents` is how many the model has.
Circuit signal_circuit(Circuit probabilities, std::vector<Task> tasks, std::size_t latents);

}  // namespace qhl
