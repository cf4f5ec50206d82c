#pragma once

#include "local/curvature.hpp"
#include "local/shared_shots.hpp"

namespace qhl {

/// How the fit would scatter if the shots were taken again, by the multiplier bootstrap.
///
/// A replica gives each shot a random sign, which all windows of that shot share, and follows the
/// resulting residuals through one step of the fit. Its shift has the covariance
/// (H + P)^-1 (J + P) (H + P)^-1, where H is the curvature of the local likelihood, J the
/// covariance of the shots' scores, and P the curvature of the prior. Its chi-square has the law
/// that the fit's own has if the model is right. No call is collective.
class Replicas {
 public:
  /// The composite and the curvature must outlive it.
  Replicas(const Composite& composite, const Curvature& peak,
           std::vector<WindowResponse> responses);

  /// By window, the chi-square of the data.
  [[nodiscard]] const std::vector<double>& observed() const { return observed_; }
  struct Block {
    Rows shifts;       ///< A row for each coordinate.
    Rows chi_squares;  ///< A row for each window.
  };
  [[nodiscard]] Block draw(RandomKey key, std::uint64_t block) const;

 private:
  /// One table of a group's member.
  struct Use {
    std::size_t window;
    const MarginalTable* table;
    const double* response;  // its rows
    std::size_t commonest;   // outcome, whose sum is what the others leave
    /// For each run of slots, and each other outcome: how many slots have it, and then which.
    std::vector<std::uint8_t> slots = {};
  };
  static void list_slots(const ShotGroup::Member& member, std::span<Use> uses);
  void add_group(const ShotGroup& group, RandomKey key, std::uint64_t block, Rows& scores,
                 Rows& chi_squares) const;
  void add_residuals(const Use& use, double* sums, const Row& total, Rows& scores,
                     Rows& chi_squares) const;

  const Curvature* peak_;
  const Record* first_record_;
  std::vector<WindowResponse> responses_;
  SparseCholesky factor_;
  std::vector<ShotGroup> groups_;
  std::vector<std::vector<Use>> uses_;           // by record
  std::vector<std::size_t> first_scores_ = {0};  // by window, its first row
  std::vector<double> observed_;
};

}  // namespace qhl
