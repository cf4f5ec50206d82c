#include "batch/prospect.hpp"

#include <algorithm>
#include <numeric>

namespace qhl {
namespace {

// The Hamiltonian's parameters are one group, as in the loss of a run. The others go by their
// units.
std::vector<std::vector<std::size_t>> goal_groups(const Model& model,
                                                  const DesignOptions& options) {
  std::map<std::pair<bool, std::string>, std::vector<std::size_t>> by_unit;
  for (std::size_t a = 0; a < model.prior.free().size(); ++a) {
    const std::size_t p = model.prior.free()[a];
    if (options.goal.empty() ? p >= parameters_in_loss(model)
                             : !std::ranges::binary_search(options.goal, p))
      continue;
    const bool other = p >= model.parameters.hamiltonian_size();
    by_unit[{other, other ? model.parameters[p].unit : ""}].push_back(a);
  }
  std::vector<std::vector<std::size_t>> groups;
  groups.reserve(by_unit.size());
  for (auto& entry : by_unit) groups.push_back(std::move(entry.second));
  return groups;
}

}  // namespace

Prospect::Prospect(const DesignContext& context, const Outlook& outlook)
    : outlook_(&outlook),
      d_(context.model->prior.free().size()),
      unparted_(outlook.rivalries.size(), 1),
      groups_(goal_groups(*context.model, *context.options)) {
  for (const Outlook::Anchor& anchor : outlook.anchors) covariances_.push_back(anchor.covariance);
  reweigh();
}

// With the slopes J and the covariance C, it makes the rows J C and the lower half of J C J^T.
void Prospect::prepare(const Offer& offer, std::size_t anchor, Update& update) const {
  const std::vector<double>& slopes = offer.slopes[anchor];
  const std::size_t count = slopes.size() / d_;
  update.rows.assign(slopes.size(), 0);
  update.gram.resize(count * count);
  for (std::size_t r = 0; r < count; ++r) {
    double* row = &update.rows[r * d_];
    for (std::size_t a = 0; a < d_; ++a) {
      const double slope = slopes[r * d_ + a];
      const double* column = &covariances_[anchor][a * d_];
      for (std::size_t b = 0; slope != 0 && b < d_; ++b) row[b] += slope * column[b];
    }
    for (std::size_t s = 0; s <= r; ++s)
      update.gram[r * count + s] = std::inner_product(row, row + d_, &slopes[s * d_], 0.0);
  }
}

// A phase of variance v keeps exp(-v) of its fringe. The fringe's bend, of variance v / 2 beside
// the slope's, then acts as a noise that no number of shots removes.
double Prospect::usable_shots(const Offer& offer, std::size_t anchor, double shots,
                              Update& scratch) const {
  prepare(offer, anchor, scratch);
  const std::size_t count = scratch.rows.size() / d_;
  double reach = 0;
  for (std::size_t r = 0; r < count; ++r) reach += scratch.gram[r * count + r];
  if (!(reach > 0)) return 0;
  const double phase = std::max(reach, offer.scrambling * reach / offer.reach[anchor]);
  return shots * std::exp(-phase) / (1 + shots * reach * phase / 2);
}

// Divides the rows by Cholesky's factor of 1 / shots + J C J^T, which is too small for a library's
// to pay.
void Prospect::whiten(double shots, Update& update) const {
  const std::size_t count = update.rows.size() / d_;
  for (std::size_t r = 0; r < count; ++r) {
    double* factor = &update.gram[r * count];
    double* row = &update.rows[r * d_];
    for (std::size_t s = 0; s < r; ++s) {
      const double* earlier = &update.gram[s * count];
      factor[s] = (factor[s] - std::inner_product(factor, factor + s, earlier, 0.0)) / earlier[s];
      for (std::size_t a = 0; a < d_; ++a) row[a] -= factor[s] * update.rows[s * d_ + a];
    }
    factor[r] = std::sqrt(
        1 / shots + std::max(0.0, factor[r] - std::inner_product(factor, factor + r, factor, 0.0)));
    const double scale = 1 / factor[r];
    for (std::size_t a = 0; a < d_; ++a) row[a] *= scale;
  }
}

double Prospect::gain(const Offer& offer, double shots) const {
  thread_local Update update;
  double local = 0;
  for (std::size_t m = 0; m < covariances_.size(); ++m) {
    const double usable = usable_shots(offer, m, shots, update);
    if (!(usable > 1e-100)) continue;
    whiten(usable, update);
    const std::vector<double>& stretch = outlook_->anchors[m].stretch;
    for (std::size_t row = 0; row < update.rows.size(); row += d_) {
      for (std::size_t a = 0; a < d_; ++a)
        local += weights_[m][a] * std::pow(stretch[a] * update.rows[row + a], 2);
    }
  }
  double parted = 0;
  for (std::size_t k = 0; k < stakes_.size(); ++k) {
    if (stakes_[k] > 1e-9) parted -= stakes_[k] * std::expm1(-shots * offer.parting[k]);
  }
  return local / static_cast<double>(covariances_.size()) + parted;
}

void Prospect::add(const Offer& offer, double shots, const Prospect& narrowed) {
  Update update;
  for (std::size_t m = 0; m < covariances_.size(); ++m) {
    const double usable = narrowed.usable_shots(offer, m, shots, update);
    if (!(usable > 1e-100)) continue;
    prepare(offer, m, update);
    whiten(usable, update);
    for (std::size_t row = 0; row < update.rows.size(); row += d_) {
      for (std::size_t j = 0; j < d_ * d_; ++j)
        covariances_[m][j] -= update.rows[row + j / d_] * update.rows[row + j % d_];
    }
  }
  for (std::size_t k = 0; k < unparted_.size(); ++k)
    unparted_[k] *= std::exp(-shots * offer.parting[k]);
  reweigh();
}

double Prospect::variance_at(std::size_t anchor, std::size_t a) const {
  return std::max(0.0, covariances_[anchor][a * d_ + a]) *
         std::pow(outlook_->anchors[anchor].stretch[a], 2);
}

std::vector<double> Prospect::local_variances() const {
  std::vector<double> variances(d_);
  for (std::size_t m = 0; m < covariances_.size(); ++m) {
    for (std::size_t a = 0; a < d_; ++a)
      variances[a] += variance_at(m, a) / static_cast<double>(covariances_.size());
  }
  return variances;
}

std::vector<double> Prospect::rival_variances() const {
  std::vector<double> variances(d_);
  for (std::size_t k = 0; k < unparted_.size(); ++k) {
    for (std::size_t a = 0; a < d_; ++a)
      variances[a] += unparted_[k] * outlook_->rivalries[k].variance[a];
  }
  return variances;
}

// At each anchor a group counts by its size, and by the share of its variance that it loses; so an
// anchor on the crest of every fringe holds no other back. A rivalry outweighs all else until it is
// smaller than those variances.
void Prospect::reweigh() {
  weights_.assign(covariances_.size(), std::vector<double>(d_));
  stakes_.assign(unparted_.size(), 0);
  std::vector<double> mean(d_);
  for (std::size_t m = 0; m < covariances_.size(); ++m) {
    for (const std::vector<std::size_t>& group : groups_) {
      double sum = 0;
      for (const std::size_t a : group) sum += variance_at(m, a);
      for (const std::size_t a : group) {
        weights_[m][a] = sum > 0 ? static_cast<double>(group.size()) / sum : 0;
        mean[a] += weights_[m][a] / static_cast<double>(covariances_.size());
      }
    }
  }
  for (std::size_t k = 0; k < unparted_.size(); ++k)
    stakes_[k] = unparted_[k] * std::inner_product(mean.begin(), mean.end(),
                                                   outlook_->rivalries[k].variance.begin(), 0.0);
}

}  // namespace qhl
