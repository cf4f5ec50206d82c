#pragma once

#include <memory>
#include <span>
#include <vector>

#include "likelihood/likelihood.hpp"
#include "likelihood/signals.hpp"
#include "model/prior.hpp"

namespace qhl {

/// The log-likelihood at one hypothesis, with its derivatives by the prior's free parameters.
struct Slope {
  double value = 0;  ///< -inf if the data are impossible; the rest then means nothing.
  std::vector<double> gradient;
  std::vector<double> information;  ///< Fisher's; symmetric and row-major.
};

struct DerivativeOptions {
  Precision precision;
  /// A record's information is the expectation over all its outcomes, if those are at most so many
  /// times the ones that occurred. Otherwise it is the sum of the squared scores of its shots,
  /// which has the same mean. HUGE_VAL gives the expectation always, and then needs no counts.
  double listed_per_seen = 4;
};

/// The gradient and Fisher information of records' log-likelihood, from any kernel: each parameter
/// is shifted in a vector lane of its own, beside the hypothesis. They have about five digits.
///
/// With a `blur` b, the probabilities of a record's K outcomes are raised by b / K, and its listed
/// counts by b / K of its shots. That moves the peaks little, and removes the walls that stand
/// between them wherever an outcome that occurred has probability zero. Signals have no such walls.
///
/// The likelihood, the prior and the records must outlive it. No call is collective.
class Derivatives {
 public:
  Derivatives(const Likelihood& likelihood, const Prior& prior, std::span<const Record> records,
              DerivativeOptions options = {});
  /// Of the first `count` records.
  [[nodiscard]] Derivatives leading(std::size_t count) const;

  /// Each point holds all parameters, inside the prior's bounds. Many at once are cheaper.
  [[nodiscard]] std::vector<Slope> at(std::span<const std::vector<double>> points,
                                      double blur = 0) const;
  /// Adds the value alone to the row `sum`.
  void add_values(const Batch& batch, double blur, double* sum) const;

  /// The same for any number of points.
  [[nodiscard]] std::vector<double> values(std::span<const std::vector<double>> points,
                                           double blur) const;
  /// For each outcome of each record in turn: its probability, and the derivatives of that. All
  /// outcomes must be listed.
  [[nodiscard]] std::vector<std::vector<double>> jacobian(const std::vector<double>& point) const;

  /// By parameter: about the most radians by which a unit of it turns any record's signal. 0
  /// outside the Hamiltonian.
  [[nodiscard]] const std::vector<double>& rates() const { return rates_; }
  /// How many hypotheses one point takes, at most.
  [[nodiscard]] std::size_t lanes_per_point() const;

 private:
  /// One outcome of one record. A record of signals has two, for their mean and width.
  struct Cell {
    std::size_t record;
    double count;
    double shots;  // of a record whose outcomes are all listed; else 0
    double share;  // 1 / K
  };
  struct Part {
    Circuit circuit;
    std::size_t first_record;
    std::vector<Cell> cells;            // by row
    std::vector<SignalSums> signals{};  // by pair of cells, if the records have any
  };
  /// The parts that depend on the same free parameters, in the order of their first records.
  struct Family {
    std::vector<std::size_t> places;  // in Prior::free()
    std::vector<Part> parts;
  };
  class Lanes;
  class Sums;

  void compile();
  void measure_scales();
  [[nodiscard]] double shifted(std::size_t parameter, double value) const;
  [[nodiscard]] std::span<const Part> parts_of(const Family& family) const;
  [[nodiscard]] std::span<const Cell> cells_of(const Part& part) const;
  static void add_signals(const SignalSums& signals, const double* rows, const Lanes& lanes,
                          const Family& family, std::span<Slope> slopes);
  void add_family(const Family& family, std::span<const std::vector<double>> points, double blur,
                  std::span<Slope> slopes) const;

  const Likelihood* likelihood_;
  const Prior* prior_;
  std::span<const Record> records_;
  DerivativeOptions options_;
  std::shared_ptr<const std::vector<Family>> families_;  // may reach beyond records_
  std::vector<double> rates_;
  double step_ = 0;  // in radians, or as a share of the prior's width
};

}  // namespace qhl
