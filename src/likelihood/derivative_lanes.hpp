#pragma once

#include <algorithm>

#include "likelihood/derivatives.hpp"

namespace qhl {

/// Integrators take the same steps within each aligned group of so many lanes.
inline constexpr std::size_t kLaneGroup = 8;

/// Points and their shifted copies, as batches. A copy is compared with a point in its own group.
class Derivatives::Lanes {
 public:
  struct Difference {
    std::size_t from;
    std::size_t to;
    double inverse_step;
  };
  struct Layout {
    std::size_t lane;
    std::vector<Difference> differences;  // by the family's places
  };

  Lanes(const Derivatives& owner, const Family& family)
      : owner_(&owner),
        family_(&family),
        group_(owner.likelihood_->shares_work() ? kLaneGroup : kBlock) {}

  // Takes a first point always, and others while they fit in the same batch.
  bool add(const std::vector<double>& x) {
    const std::size_t count = family_->places.size();
    std::size_t start = used_;
    if (start % group_ + count + 1 > group_) start += (group_ - start % group_) % group_;
    if (used_ > 0 && start + needed(count, group_) > kBlock) return false;
    while (used_ < start) put(x);
    Layout& layout = layouts_.emplace_back(Layout{put(x), {}});
    std::size_t base = layout.lane;
    for (const std::size_t place : family_->places) {
      if (used_ % group_ == 0) base = put(x);
      const std::size_t p = owner_->prior_->free()[place];
      const std::size_t lane = put(x);
      const double moved = entry(lane, p) = owner_->shifted(p, x[p]);
      layout.differences.push_back({base, lane, 1 / (moved - x[p])});
    }
    return true;
  }
  void close(const std::vector<double>& x) {
    while (used_ % kLaneGroup != 0) put(x);
    spectra_.resize((used_ + kBlock - 1) / kBlock);
  }

  void run(const Circuit& circuit, double* out) {
    const std::size_t size = owner_->prior_->size() * kBlock;
    for (std::size_t b = 0; b < spectra_.size(); ++b) {
      circuit({blocks_.data() + b * size, std::min(kBlock, used_ - b * kBlock), &spectra_[b]},
              {out + b * kBlock, used_});
    }
  }
  [[nodiscard]] std::size_t used() const { return used_; }
  [[nodiscard]] const std::vector<Layout>& layouts() const { return layouts_; }
  static std::size_t needed(std::size_t parameters, std::size_t group) {
    return parameters + std::max<std::size_t>(1, (parameters + group - 2) / (group - 1));
  }

 private:
  double& entry(std::size_t lane, std::size_t p) {
    return blocks_[(lane / kBlock * owner_->prior_->size() + p) * kBlock + lane % kBlock];
  }
  std::size_t put(const std::vector<double>& x) {
    if (used_ % kBlock == 0) blocks_.resize(blocks_.size() + x.size() * kBlock);
    for (std::size_t p = 0; p < x.size(); ++p) entry(used_, p) = x[p];
    return used_++;
  }

  const Derivatives* owner_;
  const Family* family_;
  std::size_t group_;
  std::size_t used_ = 0;
  Rows blocks_;
  std::vector<Spectra> spectra_;
  std::vector<Layout> layouts_;
};

}  // namespace qhl
