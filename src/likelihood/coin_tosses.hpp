#pragma once

#include <optional>
#include <vector>

#include "kernels/forest/forest.hpp"
#include "likelihood/likelihood.hpp"

namespace qhl {

/// A program on a forest whose outcome tells which edges flipped, so that each edge is a coin of
/// its own. The system's rows must be the parameters themselves.
struct CoinTosses {
  const ForestKernel* forest;
  Program program;
  const Prior* prior;

  /// As in Likelihood.
  [[nodiscard]] std::optional<std::vector<Factor>> factorise(const Record& record) const;
  [[nodiscard]] std::optional<Fringes> fringes(const std::vector<double>& x) const;
};

}  // namespace qhl
