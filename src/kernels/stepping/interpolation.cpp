#include "kernels/stepping/interpolation.hpp"

#include <cmath>
#include <numbers>

namespace qhl {
namespace {

Interpolation make_interpolation(int degree) {
  Interpolation result{};
  const auto halved_at_ends = [&](int k) { return k == 0 || k == degree ? 0.5 : 1.0; };
  for (int node = 0; node <= degree; ++node) {
    const double angle = std::numbers::pi * (degree - node) / degree;
    result.nodes.at(node) = (1 + std::cos(angle)) / 2;
    for (int order = 0; order <= degree; ++order) {
      result.to_chebyshev.at(order).at(node) =
          2 * halved_at_ends(node) * halved_at_ends(order) * std::cos(order * angle) / degree;
    }
  }
  // T_0 = 1, T_1 = 2s - 1, and T_(k+1) = (4s - 2) T_k - T_(k-1).
  auto& table = result.to_powers;
  table[0][0] = 1;
  table[0][1] = -1;
  table[1][1] = 2;
  for (int order = 2; order <= degree; ++order) {
    for (int power = 0; power <= order; ++power) {
      table.at(power).at(order) = (power > 0 ? 4 * table.at(power - 1).at(order - 1) : 0) -
                                  2 * table.at(power).at(order - 1) - table.at(power).at(order - 2);
    }
  }
  return result;
}

}  // namespace

const Interpolation& Interpolation::of_degree(int degree) {
  static const auto tables = [] {
    std::array<Interpolation, kHighestDegree + 1> all{};
    for (int d = 1; d <= kHighestDegree; ++d) all.at(d) = make_interpolation(d);
    return all;
  }();
  return tables.at(degree);
}

}  // namespace qhl
