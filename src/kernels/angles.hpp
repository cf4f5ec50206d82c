#pragma once

#include <vector>

#include "kernels/kernel.hpp"

namespace qhl {

/// The net angle, in units of pi, by which each of a set of commuting terms turns during an
/// experiment: offset + sum of (row - centre) * rate. The inversion is subtracted before
/// the multiplication by the time, which may be 1e12 or more.
struct Angles {
  struct Share {
    std::size_t row;
    double centre;
    double rate;
  };
  struct Angle {
    double offset;
    std::size_t first;  ///< Its range in `shares`.
    std::size_t last;
  };

  Angles(const Program& program);

  const System* system;
  std::vector<Angle> terms;
  std::vector<Share> shares;
};

}  // namespace qhl
