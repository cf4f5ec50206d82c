#include "base/statistics.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>

namespace qhl {
namespace {

using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

}  // namespace

double normal_cdf(double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2); }

double normal_quantile(double probability) {
  const double inside = std::clamp(probability, 1e-300, 1 - 0x1p-53);
  return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * inside, InDoubles());
}

double chi_square_quantile(double degrees, double probability) {
  return degrees > 0 ? 2 * boost::math::gamma_p_inv(degrees / 2, probability, InDoubles()) : 0;
}

double hotelling_quantile(double dimension, double points, double probability) {
  const double share =
      boost::math::ibeta_inv(dimension / 2, (points - dimension) / 2, probability, InDoubles());
  return (points + 1) * share / (1 - share);
}

double chi_square_tail(double degrees, double value) {
  if (value <= 0) return 1;
  if (std::isinf(value)) return 0;
  return boost::math::gamma_q(degrees / 2, value / 2, InDoubles());
}

double log_gamma(double x) { return boost::math::lgamma(x, InDoubles()); }

double log_sum_exp(std::span<const double> logs) {
  const double largest = std::ranges::max(logs);
  if (std::isinf(largest)) return largest;
  double sum = 0;
  for (const double value : logs) sum += std::exp(value - largest);
  return largest + std::log(sum);
}

double quantile(std::vector<double> values, double probability) {
  std::sort(values.begin(), values.end());
  const double place = probability * static_cast<double>(values.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  const std::size_t above = std::min(below + 1, values.size() - 1);
  return std::lerp(values[below], values[above], place - static_cast<double>(below));
}

std::vector<double> evenly_spaced(double from, double to, std::size_t count) {
  std::vector<double> values(count, from);
  for (std::size_t k = 1; k < count; ++k)
    values[k] += (to - from) * static_cast<double>(k) / static_cast<double>(count - 1);
  return values;
}

double decay_exponent(std::span<const double> values) {
  const double middle = static_cast<double>(values.size()) / 2 - 0.5;
  double moment = 0;
  double spread = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double offset = static_cast<double>(i) - middle;
    moment -= offset * std::log(std::max(values[i], 1e-300));
    spread += offset * offset;
  }
  return spread > 0 ? moment / spread : 0;
}

}  // namespace qhl
