#include "assess/exclusion.hpp"

#include <algorithm>
#include <numbers>

#include "base/linear_algebra.hpp"
#include "base/statistics.hpp"

namespace qhl {

double log_share_at(double distance, double width, double scale) {
  const double window = std::sqrt(2 * std::numbers::pi) * width;
  const double reach = std::max(distance, window);
  return std::log(window / reach / 2) - 2 * std::log1p(std::abs(std::log(reach / scale)));
}

std::vector<std::size_t> Exclusion::outliers(const BestFit& fit) const {
  std::vector<std::size_t> outside;
  for (std::size_t p = 0; p < options_->target.size(); ++p) {
    if (box_.distance(p, fit.x[p]) > 0) outside.push_back(p);
  }
  return outside;
}

double Exclusion::log_share(const BestFit& fit, const Prior& fitted_under,
                            const std::vector<std::size_t>& outside) const {
  const std::vector<std::size_t>& free = fitted_under.free();
  const auto place = [&](std::size_t p) {
    return std::ranges::lower_bound(free, p) - free.begin();
  };
  std::vector<double> covariance;
  for (const std::size_t p : outside) {
    for (const std::size_t q : outside)
      covariance.push_back(fit.covariance[place(p) * free.size() + place(q)]);
  }
  const std::vector<double> factor = cholesky(covariance, outside.size()).factor;
  // Each of the k parameters leaves with the odds 1 / k, to either side, and at least one does.
  const auto k = static_cast<double>(
      std::ranges::lower_bound(prior_->free(), options_->target.size()) - prior_->free().begin());
  double sum = -std::log(std::pow(1 + 1 / k, k) - 1);
  for (std::size_t a = 0; a < outside.size(); ++a) {
    const std::size_t p = outside[a];
    sum += log_share_at(box_.distance(p, fit.x[p]), factor[a * outside.size() + a],
                        options_->tolerance[p]) -
           std::log(2 * k);
  }
  return sum;
}

double Exclusion::log_evidence(const Likelihood& likelihood, std::span<const Record> records,
                               const BestFit& overall, const BestFit& within,
                               const Patience& patience) const {
  const auto evidence_at = [&](const BestFit& fit, const Prior& fitted_under) {
    const std::vector<std::size_t> outside = outliers(fit);
    if (outside.empty()) return -HUGE_VAL;
    return fit.log_likelihood + log_share(fit, fitted_under, outside) - within.log_likelihood;
  };
  // The alternative is a sum over sets of parameters, so any one set is a lower bound. Beside all
  // outliers, try those that are far enough out to pay their own way.
  const double of_all = evidence_at(overall, *prior_);
  std::vector<std::size_t> clear = outliers(overall);
  const std::size_t doubtful = std::erase_if(clear, [&](std::size_t p) {
    const std::size_t d = prior_->free().size();
    const std::size_t a = std::ranges::lower_bound(prior_->free(), p) - prior_->free().begin();
    const double gain = std::pow(box_.distance(p, overall.x[p]), 2) / overall.covariance[a * d + a];
    return gain / 2 + log_share(overall, *prior_, {p}) < 0;
  });
  if (clear.empty() || doubtful == 0) return of_all;

  const Prior released = box_.prior(clear);
  Draws start{1, overall.x.size(), Rows(overall.x.size() * kBlock)};
  for (std::size_t p = 0; p < start.dimension; ++p) {
    std::fill_n(&start.at(0, p), kBlock,
                std::clamp(overall.x[p], released[p].lowest, released[p].highest));
  }
  return std::max(of_all,
                  evidence_at(best_fit(likelihood, released, records, start, patience), released));
}

double log_evidence_outside(const CertifyOptions& options, std::size_t parameter, double mean,
                            double deviation) {
  const double tolerance = options.tolerance[parameter];
  const double distance = std::abs(mean - options.target[parameter]) - tolerance;
  if (!(distance > 0)) return -HUGE_VAL;
  return std::pow(distance / deviation, 2) / 2 + log_share_at(distance, deviation, tolerance) -
         std::log(2 * static_cast<double>(options.target.size()));
}

double log_evidence_of_misfit(double p_value, std::size_t records) {
  const double z = std::max(0.0, -normal_quantile(p_value));
  // In standard deviations of the sum, a rise of one in each record is the root of their number.
  return z * z / 2 + log_share_at(z, 1, std::sqrt(static_cast<double>(records)));
}

}  // namespace qhl
