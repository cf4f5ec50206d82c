#pragma once

#include <span>
#include <vector>

#include "likelihood/latent_average.hpp"
#include "likelihood/likelihood.hpp"

namespace qhl {

/// The probabilities of outcomes as products over systems that do not interact.
class Product {
 public:
  /// The rows are those of the questions, one after the other. It refers to them until circuit().
  explicit Product(std::span<const Question> questions);

  /// Begins a factor, on the given qubits.
  void open(const std::vector<int>& qubits);
  /// The distinct outcomes of a question on those qubits, which are the factor's next rows. Empty
  /// if it measures none of them.
  Outcomes next_outcomes(std::size_t question);
  /// Ends the factor with the circuit that writes its rows.
  void close(LatentCircuit circuit);

  [[nodiscard]] LatentCircuit circuit() &&;

 private:
  struct Part {
    LatentCircuit circuit;
    std::size_t rows = 0;
    std::vector<std::array<std::size_t, 2>> links;  ///< A row of the product, and its own.
  };

  std::span<const Question> questions_;
  std::vector<Outcomes> outcomes_;       // by question, written out
  std::vector<std::size_t> first_rows_;  // by question, and their end
  const std::vector<int>* qubits_ = nullptr;
  std::vector<Part> parts_;
};

}  // namespace qhl
