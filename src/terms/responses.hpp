#pragma once

#include "likelihood/simulator.hpp"
#include "parallel/deal.hpp"
#include "terms/candidates.hpp"

namespace qhl {

/// How the probabilities of records respond to a model's parameters, and to terms that it lacks,
/// near one hypothesis. A term of size s changes them by s L + s^2 Q, so that one without a
/// first-order effect is seen too. All is weighted so that the dot product of two responses is
/// their Fisher information. A record without counts stands for an experiment that is yet to be
/// made.
///
/// The model and the records must outlive it. No call is collective.
class Responses {
 public:
  Responses(const Model& model, std::span<const Record> records, std::vector<double> x);

  [[nodiscard]] const TermSizes& sizes() const { return sizes_; }
  /// The terms by their places, in sets that are simulated together.
  [[nodiscard]] static std::vector<std::vector<std::size_t>> batches(std::span<const Term> terms);
  /// Roughly, of a batch over that of one hypothesis of the model; infinite if no kernel can run
  /// it.
  [[nodiscard]] double cost(std::span<const Term> batch) const;

  /// Dot products over the records from one of the `bounds` to the next; see Tally. For each such
  /// part: Pearson's chi-square and its degrees of freedom, and for each free parameter its score
  /// and its information with all.
  [[nodiscard]] Numbers of_model(std::span<const std::size_t> bounds) const;
  /// For each part and term: LL, LQ and QQ; the largest change of a probability in L and in Q; and
  /// for L and then Q, the score and the information with each free parameter.
  [[nodiscard]] Numbers of_terms(std::span<const Term> batch,
                                 std::span<const std::size_t> bounds) const;

 private:
  [[nodiscard]] Model with(std::span<const Term> batch) const;
  /// By hypothesis and cell.
  [[nodiscard]] std::vector<Numbers> chances(const Simulator& simulator,
                                             const std::vector<Numbers>& hypotheses) const;
  [[nodiscard]] double dot(const Numbers& a, const Numbers& b, std::span<const std::size_t> bounds,
                           std::size_t part) const;

  const Model* model_;
  std::span<const Record> records_;
  Numbers x_;
  Simulator simulator_;
  TermSizes sizes_;
  std::vector<Question> questions_;
  std::vector<std::size_t> first_cells_ = {0};  // by record
  Numbers weights_;                             // by cell, the root of its weight
  Numbers pulls_;                               // its weighted residual
  std::vector<Numbers> slopes_;                 // by free parameter
};

}  // namespace qhl
