#pragma once

#include <optional>

#include "likelihood/derivatives.hpp"
#include "search/space.hpp"

namespace qhl {

/// The log-likelihood of recorded data over a Space, in stages from smooth to sharp. The first has
/// the earliest records, and each next one those up to twice the time. They are blurred (see
/// Derivatives); only the last stage, which repeats the one before, is exact. No call is
/// collective.
class Landscape {
 public:
  /// The records are in order of time. All arguments must outlive it.
  Landscape(const Likelihood& likelihood, const Prior& prior, std::span<const Record> records);

  [[nodiscard]] const Space& space() const { return space_; }
  void set_mirrors(std::vector<std::size_t> mirrors);

  [[nodiscard]] std::size_t exact_stage() const { return stages_.size(); }
  /// The blurred stage that has all records.
  [[nodiscard]] std::size_t whole_stage() const { return stages_.size() - 1; }

  /// In the space's coordinates.
  [[nodiscard]] std::vector<Slope> slopes(std::size_t stage, std::span<const Position> points);
  /// -inf outside the space.
  [[nodiscard]] std::vector<double> values(std::size_t stage, std::span<const Position> points);
  /// Of hypotheses, which may be on either side of a mirror.
  [[nodiscard]] std::vector<double> values_at(std::size_t stage,
                                              std::span<const std::vector<double>> hypotheses);
  [[nodiscard]] Row values_at(std::size_t stage, const double* block, std::size_t count);

  /// See Derivatives::rates(); by parameter.
  [[nodiscard]] const std::vector<double>& rates(std::size_t stage) { return of(stage).rates(); }
  [[nodiscard]] double shots(std::size_t stage) const { return at(stage).shots; }
  [[nodiscard]] std::size_t lanes_per_slope() const { return whole_.lanes_per_point(); }
  /// Of one hypothesis under all records, roughly.
  [[nodiscard]] double operations() const { return static_cast<double>(stages_.back().operations); }
  /// Those of all evaluations since the last call.
  [[nodiscard]] std::uint64_t take_operations();

  /// The deviance of a log-likelihood from that of the counts' own frequencies.
  struct Misfit {
    double dispersion = 1;  ///< Over its degrees of freedom.
    double excess = 0;      ///< In standard deviations.
  };
  /// A table that is too sparse to tell has none.
  [[nodiscard]] Misfit misfit(double log_likelihood) const;

 private:
  struct Stage {
    std::size_t records;
    double shots;
    std::uint64_t operations;
    std::optional<Derivatives> derivatives;  // compiled at its first use
  };
  [[nodiscard]] const Stage& at(std::size_t stage) const {
    return stages_[std::min(stage, whole_stage())];
  }
  const Derivatives& of(std::size_t stage);
  [[nodiscard]] double blur(std::size_t stage) const;

  Space space_;
  std::span<const Record> records_;
  Derivatives whole_;
  std::vector<Stage> stages_;
  std::uint64_t spent_ = 0;  // operations
  Rows block_;
};

/// The coordinates whose signs the likelihood ignores at a few points from the prior.
std::vector<std::size_t> find_mirrors(Landscape& landscape, RandomKey key);

}  // namespace qhl
