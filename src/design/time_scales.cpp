#include "design/time_scales.hpp"

#include <algorithm>

namespace qhl {

std::vector<double> typical_hypothesis(const Prior& prior) {
  constexpr std::size_t kDraws = 32;  // their mean is within a fifth of the prior's width
  Rows uniforms(prior.uniforms_per_draw() * kBlock, 0.5);
  for (std::size_t k = 0; k < kDraws; ++k) {
    RandomStream random((RandomKey(k)));
    for (std::size_t at = k; at < uniforms.size(); at += kBlock) uniforms[at] = random.uniform();
  }
  Rows block(prior.size() * kBlock);
  prior.transform(uniforms.data(), block.data());
  std::vector<double> mean(prior.size());
  for (std::size_t p = 0; p < mean.size(); ++p) {
    for (std::size_t k = 0; k < kDraws; ++k) mean[p] += block[p * kBlock + k] / kDraws;
  }
  return mean;
}

std::vector<double> decay_rates(const Scales& scales) {
  std::vector<double> rates = scales.jump_rates;
  if (scales.decay_rate > 0) rates.push_back(scales.decay_rate);
  return rates;
}

double fastest_decay(const Scales& scales) {
  const std::vector<double> rates = decay_rates(scales);
  return rates.empty() ? 0 : std::ranges::max(rates);
}

double settling_time(const Scales& scales) {
  // Relaxation takes a coherence at half its rate, so this leaves exp(-2) of one.
  constexpr double kLifetimes = 4;
  return scales.jump_rates.empty() ? HUGE_VAL : kLifetimes / std::ranges::min(scales.jump_rates);
}

double useful_time(const Scales& scales) {
  // The information of a shot goes as (t exp(-rate t))^2, which here is half of its peak.
  constexpr double kLifetimes = 2;
  return std::min(settling_time(scales),
                  scales.decay_rate > 0 ? kLifetimes / scales.decay_rate : HUGE_VAL);
}

double energy_per_unit(const Scales& scales, std::size_t parameter) {
  // Both work about as well at half or twice the time. That covers Z / 2, and XX + YY + ZZ.
  const double strength = scales.strengths[parameter];
  return strength >= 0.5 && strength <= 2 ? 1 : strength;
}

double energy_between(const std::vector<double>& a, const std::vector<double>& b,
                      const Scales& scales) {
  double sum = 0;
  for (std::size_t p = 0; p < a.size(); ++p) {
    const double energy = (a[p] - b[p]) * energy_per_unit(scales, p);
    sum += energy * energy;
  }
  return std::sqrt(sum);
}

double draw_log_uniform(double from, double to, RandomStream& random) {
  return from * std::pow(to / from, random.uniform());
}

}  // namespace qhl
