#pragma once

#include "batch/offers.hpp"

namespace qhl {

/// The posterior that is to be expected as experiments are added to a batch. Around each anchor it
/// is normal, and narrows by the Fisher information. A rivalry fades as exp(-distance).
///
/// A signal that wraps within that normal law has aliases, and one that bends is used less well
/// than its slope says. So an experiment counts fully only once earlier ones have narrowed the law
/// enough, which makes a batch from a wide posterior climb from short times to long ones.
class Prospect {
 public:
  /// It refers to the outlook.
  Prospect(const DesignContext& context, const Outlook& outlook);

  /// By how much so many shots would lower the loss, which is the mean logarithm of the goal's
  /// variance.
  [[nodiscard]] double gain(const Offer& offer, double shots) const;
  /// `narrowed` says how well the offer's phase is known; it may be this same prospect.
  void add(const Offer& offer, double shots, const Prospect& narrowed);

  /// By free parameter, around the anchors and from the rivalries.
  [[nodiscard]] std::vector<double> local_variances() const;
  [[nodiscard]] std::vector<double> rival_variances() const;

 private:
  struct Update {
    std::vector<double> rows;  // whose outer products the covariance would lose
    std::vector<double> gram;
  };
  void prepare(const Offer& offer, std::size_t anchor, Update& update) const;
  [[nodiscard]] double usable_shots(const Offer& offer, std::size_t anchor, double shots,
                                    Update& scratch) const;
  void whiten(double shots, Update& update) const;
  [[nodiscard]] double variance_at(std::size_t anchor, std::size_t a) const;
  void reweigh();

  const Outlook* outlook_;
  std::size_t d_;
  std::vector<std::vector<double>> covariances_;  // by anchor
  std::vector<double> unparted_;                  // by rivalry, from 1 down to 0
  std::vector<std::vector<std::size_t>> groups_;  // of the goal, whose variances can be added
  std::vector<std::vector<double>> weights_;      // by anchor, the loss's slopes in the variances
  std::vector<double> stakes_;                    // by rivalry, in the loss
};

}  // namespace qhl
