#pragma once

#include "base/patience.hpp"
#include "base/sparse.hpp"
#include "local/state.hpp"
#include "terms/responses.hpp"

namespace qhl {

/// What records say of one term that the model lacks, if the model's parameters adjust to it and
/// no other term is missing.
struct TermProfile {
  bool computed = false;  ///< False if simulating it is out of reach.
  double size = 0;        ///< The likeliest,
  double gain = 0;        ///< and what that adds to the log-likelihood.
  /// The largest size that the data allow; none if they allow all that can be judged.
  std::optional<double> limit;
  double information = 0;  ///< To first order.
  Numbers shifts;          ///< By watched parameter: how a unit of the term would move it back.
  /// The log-likelihood at a size s is the sum of powers[k] s^(k + 1).
  std::array<double, 4> powers{};

  [[nodiscard]] double at(double s) const {
    return s * (powers[0] + s * (powers[1] + s * (powers[2] + s * powers[3])));
  }
};

struct ProfileOptions {
  double deviations = 3;                  ///< Of a limit, which then holds with a chance of 99.7%.
  double inflation = 1;                   ///< Of variances, for marginals that share their shots.
  std::vector<std::size_t> watched = {};  ///< Places among the free parameters.
  bool reads_limits = true;               ///< Else it leaves out the size, the gain and the limit.
};

/// The sums of Responses over records or windows. The model and the terms must outlive it.
class Tally {
 public:
  Tally(const Model& model, std::span<const Term> terms, const TermSizes& sizes);

  /// Each takes one part from the queue. `places` are among the model's free parameters.
  void add_model(NumberQueue& queue, std::span<const std::size_t> places);
  void add_terms(NumberQueue& queue, std::span<const std::size_t> places,
                 std::span<const std::size_t> terms);
  Tally& operator+=(const Tally& other);

  /// Pearson's chi-square over its degrees of freedom, of the records that are dense enough.
  [[nodiscard]] double dispersion() const { return degrees_ > 0 ? chi_square_ / degrees_ : 1; }
  /// By term.
  [[nodiscard]] std::vector<TermProfile> profiles(const ProfileOptions& options) const;
  /// Of one free parameter, with no term added.
  [[nodiscard]] double variance(std::size_t place) const;

 private:
  struct Sums {
    bool computed = false;
    std::array<double, 3> products{};  // LL, LQ and QQ
    std::array<double, 2> largest{};   // these three are of L and Q
    std::array<double, 2> scores{};
    std::map<std::size_t, std::array<double, 2>> with_model;

    void add(const Sums& other);
  };

  std::span<const Term> terms_;
  TermSizes sizes_;
  double chi_square_ = 0;
  double degrees_ = 0;
  Numbers scores_;
  std::vector<SparseEntry> information_;
  std::vector<Sums> sums_;
};

/// Where terms are examined.
struct Examination {
  const Model* model;
  std::span<const Record> records;
  std::vector<double> x;
  Communicator ranks;
  Patience patience;
  /// The most that it may cost, in hypotheses of the model; the dearest terms are left out.
  double budget = HUGE_VAL;
};

/// One for the records from each of the `bounds` to the next. Collective.
std::vector<Tally> tallies_of(const Examination& where, std::span<const Term> terms,
                              std::span<const std::size_t> bounds);
/// Of all records. Collective.
Tally tally_of(const Examination& where, std::span<const Term> terms);
/// By the local likelihood. A term is judged by the windows that it touches, and whose patches hold
/// it; the budget is for each. Collective.
Tally local_tally_of(const Examination& where, std::span<const Term> terms,
                     std::span<const PatchPlan> plans);

}  // namespace qhl
