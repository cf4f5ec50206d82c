#pragma once

#include <cmath>

#include "model/interval.hpp"

namespace qhl {

/// How many standard deviations a normal law is taken to reach. 2e-9 of it lies beyond.
inline constexpr double kNormalReach = 6;

/// The prior of one parameter.
struct Marginal {
  enum class Kind {
    pinned,       ///< Exactly a.
    uniform,      ///< On [a, b].
    log_uniform,  ///< On [a, b], with density 1 / x.
    normal,       ///< Mean a and standard deviation b, cut to [lowest, highest].
    common,       ///< A value uniform on [a, b], shared by all equal marginals, plus scatter.
  };
  Kind kind = Kind::pinned;
  double a = 0;
  double b = 0;
  double scatter = 0;
  double lowest = -HUGE_VAL;  ///< The support.
  double highest = HUGE_VAL;

  static Marginal pinned(double value);
  static Marginal uniform(double lower, double upper);
  static Marginal log_uniform(double lower, double upper);
  static Marginal normal(double mean, double deviation);
  static Marginal common(double lower, double upper, double scatter);

  /// The standard deviation, before any cut.
  [[nodiscard]] double deviation() const;
  /// The support, with normal tails cut at kNormalReach.
  [[nodiscard]] Interval reach() const;
  /// The law, given that the value lies between the bounds. Refuses bounds that leave next to
  /// nothing of it. Neither this nor the next two are for `pinned` or `common`.
  [[nodiscard]] Marginal cut(double lower, double upper) const;
  /// The distribution function, and its inverse.
  [[nodiscard]] double share_below(double x) const;
  [[nodiscard]] double quantile(double share) const;
  /// The log of the integral of the density that add_log_density() uses.
  [[nodiscard]] double log_normaliser() const;
  /// Adds the log density of a row, up to a constant; -inf outside the support. Not for `common`.
  void add_log_density(const double* row, double* sum) const;
  bool operator==(const Marginal&) const = default;
};

}  // namespace qhl
