#pragma once

#include <vector>

#include "kernels/frame.hpp"
#include "program/ranges.hpp"

namespace qhl {

/// A circuit at one value of each of the model's latents. It may change those that it averages
/// over.
using LatentCircuit = std::function<void(const Batch&, std::vector<double>& latents, Output)>;

/// The most combinations of latents' values that one system is evolved for.
inline constexpr double kMostLatentNodes = 20'000;

/// Averages over latents by quadrature. A choice takes each of its values. A normal latent takes as
/// many as the phases that it spreads call for, which is found anew for each batch.
class LatentAverage {
 public:
  /// It refers to the model.
  explicit LatentAverage(const Model& model);

  /// How many combinations of values the latents need within the ranges.
  [[nodiscard]] double nodes(const std::vector<std::size_t>& latents,
                             const SymbolRanges& ranges) const;
  /// `inner` writes the `rows`. `ranges` are those of its settings.
  [[nodiscard]] LatentCircuit around(LatentCircuit inner, RowRanges rows,
                                     std::vector<std::size_t> latents, SymbolRanges ranges,
                                     double tolerance) const;

 private:
  /// How fast one part of the model turns phases with a latent.
  struct Slope {
    Expression per_unit;  ///< Of the latent.
    bool lasts;           ///< Throughout the evolution, and not for an instant.
  };

  /// The highest frequency of any probability, per standard deviation of a normal latent.
  [[nodiscard]] double bandwidth(std::size_t latent, const SymbolRanges& ranges) const;

  const Physics* physics_;
  std::vector<std::vector<Slope>> slopes_;  // by latent
};

}  // namespace qhl
