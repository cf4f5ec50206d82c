#pragma once

#include "local/curvature.hpp"

// Two fits of a large device agree almost everywhere, so they are compared region by region.
namespace qhl {

/// Further apart than so many of Curvature's deviations, two values are on different peaks.
inline constexpr double kOtherPeak = 5;

/// Neighbouring coordinates in which a rival differs from a point.
struct Disagreement {
  std::vector<std::size_t> differing;
  std::vector<std::size_t> coordinates;  ///< Those, and all others on the same qubits.
  std::vector<std::size_t> windows;      ///< On or beside those qubits.
  double gain = 0;                       ///< Of the rival there, in height.
};

/// A point with the values of its windows.
struct Appraisal {
  Position point;
  std::vector<double> values;
};

class RegionMap {
 public:
  /// The composite must outlive it.
  explicit RegionMap(const Composite& composite);

  /// Parameters that act all over the device make one disagreement of everything.
  [[nodiscard]] std::vector<Disagreement> compare(const Appraisal& base, const Appraisal& rival,
                                                  std::span<const double> deviations) const;
  /// Takes from the rival each region in which it is higher.
  void fuse(Appraisal& base, const Appraisal& rival, std::span<const double> deviations) const;

 private:
  /// By qubit, the number of its region; -1 where the two agree.
  [[nodiscard]] std::vector<int> regions(std::span<const std::size_t> differing) const;

  const Composite* composite_;
  std::vector<Qubits> sites_;  // by coordinate
};

}  // namespace qhl
