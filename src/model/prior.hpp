#pragma once

#include <cmath>
#include <vector>

#include "base/random.hpp"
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
  /// Adds the log density of a row, up to a constant; -inf outside the support. Not for `common`.
  void add_log_density(const double* row, double* sum) const;
  bool operator==(const Marginal&) const = default;
};

/// The joint prior of all parameters.
class Prior {
 public:
  Prior() = default;
  explicit Prior(std::vector<Marginal> marginals);

  [[nodiscard]] std::size_t size() const { return marginals_.size(); }
  [[nodiscard]] const Marginal& operator[](std::size_t p) const { return marginals_[p]; }
  /// The parameters that are not pinned.
  [[nodiscard]] const std::vector<std::size_t>& free() const { return free_; }
  [[nodiscard]] bool independent() const { return groups_.empty(); }

  /// How many uniform numbers one draw takes.
  [[nodiscard]] std::size_t uniforms_per_draw() const { return size() + groups_.size(); }
  /// Turns uniforms_per_draw() rows of uniform numbers into a block of draws.
  void transform(const double* uniforms, double* block) const;
  [[nodiscard]] std::vector<double> draw(RandomKey key) const;
  /// The log density of a block, up to a constant.
  void log_density(const double* block, double* row) const;

 private:
  std::vector<Marginal> marginals_;
  std::vector<std::size_t> free_;
  std::vector<std::vector<std::size_t>> groups_;  // parameters that share a common value
};

}  // namespace qhl
