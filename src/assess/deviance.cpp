#include "assess/deviance.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace qhl {
namespace {

// The terms kept of the series for the covariance of two outcomes. It ends by itself at the number
// of shots, and its fifth term is below a percent.
constexpr std::size_t kOrders = 4;
// From this variance of a count on, it is as good as normal.
constexpr double kNormalVariance = 25;
// Smaller expected counts, and smaller shares of a count's law, are left out.
constexpr double kNegligibleCount = 1e-12;
constexpr double kNegligibleTail = 1e-7;

// What one outcome adds to the law. Its count j is binomial with mean m. With
// f = 2 j log(j / m) - 2 (j - m), the deviance is the sum of f over the outcomes; b is the deviance
// of this outcome against all others together, less its mean; and d = j - m.
struct OutcomeLaw {
  double mean = 0;      // of f
  double variance = 0;  // of f
  // f's coefficients in Krawtchouk's orthonormal polynomials, times (p / q)^(order / 2). By
  // Lancaster's expansion, two outcomes covary by the alternating sum of their products.
  std::array<double, kOrders> series{};
  double bb = 0, bd = 0, bbb = 0, bbd = 0, bdd = 0;  // the means of these products
  double crowding = 1;
};

OutcomeLaw normal_outcome(double p, double n) {
  const double q = 1 - p;
  // Williams's correction stretches the chi-square law as a whole.
  const double stretch = 1 + (1 + p) / (6 * n * p);
  const double binary = 1 + (1 - p * q) / (6 * n * p * q);
  return {.mean = q * stretch,
          .variance = 2 * q * q * stretch * stretch,
          .series = {0, std::numbers::sqrt2 * p * stretch},
          .bb = 2 * binary * binary,
          .bbb = 8 * binary * binary * binary,
          .bdd = 2 * n * p * q};
}

// The sum runs over the count i of the rarer side, which is the other outcomes if p is above 1/2.
OutcomeLaw summed_outcome(double p, double n) {
  const bool mirrored = p > 0.5;
  const double rare = std::max(mirrored ? 1 - p : p, kNegligibleCount / n);
  const double usual = 1 - rare;
  const auto term = [](double count, double mean) {
    return 2 * ((count > 0 ? count * std::log1p((count - mean) / mean) : 0) - (count - mean));
  };
  const auto orders = static_cast<std::size_t>(std::min<double>(kOrders, n));
  std::array<double, kOrders + 1> norms{};  // of the polynomials' recurrence
  for (std::size_t r = 1; r <= orders; ++r) {
    const auto order = static_cast<double>(r);
    norms.at(r) = std::sqrt(order * rare * usual * (n - order + 1));
  }

  OutcomeLaw law;
  double b_mean = 0;
  double chance = std::exp(n * std::log1p(-rare));
  if (!mirrored) law.crowding = 1 - chance / usual;
  const double least = kNegligibleTail * std::min(1.0, n * rare);
  for (int count = 0; count <= n * rare || chance > least; ++count) {
    const double i = count;
    const std::array sides = {term(i, n * rare), term(n - i, n * usual)};
    const double f = mirrored ? sides[1] : sides[0];
    const double b = sides[0] + sides[1];
    const double d = mirrored ? n * rare - i : i - n * rare;
    law.mean += chance * f;
    law.variance += chance * f * f;
    b_mean += chance * b;
    law.bb += chance * b * b;
    law.bd += chance * b * d;
    law.bbb += chance * b * b * b;
    law.bbd += chance * b * b * d;
    law.bdd += chance * b * d * d;
    double before = 0;
    double polynomial = 1;
    for (std::size_t r = 0; r < orders; ++r) {
      const double centre = n * rare + static_cast<double>(r) * (usual - rare);
      const double next = ((i - centre) * polynomial - norms.at(r) * before) / norms.at(r + 1);
      before = polynomial;
      polynomial = next;
      law.series.at(r) += chance * f * polynomial;
    }
    chance *= (n - i) / (i + 1) * rare / usual;
  }

  law.variance -= law.mean * law.mean;
  law.bbb -= b_mean * (3 * law.bb - 2 * b_mean * b_mean);
  law.bb -= b_mean * b_mean;
  law.bbd -= 2 * b_mean * law.bd;
  law.bdd -= b_mean * n * rare * usual;
  const double ratio = mirrored ? -std::sqrt(usual / rare) : std::sqrt(rare / usual);
  double power = 1;
  for (double& coefficient : law.series) coefficient *= power *= ratio;
  return law;
}

// The ratio of the third cumulant to the variance. It treats the outcomes as independent, each with
// the weight q, once the part of b that is linear in the counts, whose sum is fixed, is taken out.
// That is exact for two outcomes, for large counts, and where shots seldom share an outcome.
class ThirdOverVariance {
 public:
  void add(const OutcomeLaw& law, double p, double n) {
    const double q = 1 - p;
    covariance_ += law.bd;
    spread_ += n * p * q;
    const std::array second = {law.bb, -2 * law.bd, n * p * q};
    const std::array third = {law.bbb, -3 * law.bbd, 3 * law.bdd, -n * p * q * (q - p)};
    for (std::size_t k = 0; k < second.size(); ++k) second_.at(k) += q * second.at(k);
    for (std::size_t k = 0; k < third.size(); ++k) third_.at(k) += q * third.at(k);
  }

  [[nodiscard]] double value() const {
    const double slope = spread_ > 0 ? covariance_ / spread_ : 0;
    const double second = second_[0] + slope * (second_[1] + slope * second_[2]);
    const double third = third_[0] + slope * (third_[1] + slope * (third_[2] + slope * third_[3]));
    return second > 0 ? third / second : 0;
  }

 private:
  double covariance_ = 0;
  double spread_ = 0;
  std::array<double, 3> second_{};  // polynomials in the slope
  std::array<double, 4> third_{};
};

}  // namespace

double deviance_term(std::uint64_t count, std::uint64_t shots, double probability) {
  if (count == 0) return 0;
  const auto observed = static_cast<double>(count);
  return 2 * observed *
         std::log(observed / (static_cast<double>(shots) * std::max(probability, 1e-300)));
}

DevianceLaw deviance_law(std::span<const double> chances, std::uint64_t shots) {
  const auto n = static_cast<double>(shots);
  DevianceLaw law;
  std::array<double, kOrders> earlier{};  // the sums of the series so far
  ThirdOverVariance ratio;
  for (const double p : chances) {
    if (n * p < kNegligibleCount) continue;
    const OutcomeLaw outcome =
        n * p * (1 - p) > kNormalVariance ? normal_outcome(p, n) : summed_outcome(p, n);
    law.mean += outcome.mean;
    law.variance += outcome.variance;
    law.crowding += p * outcome.crowding;
    for (std::size_t r = 0; r < kOrders; ++r) {
      law.variance += (r % 2 == 0 ? -2 : 2) * earlier.at(r) * outcome.series.at(r);
      earlier.at(r) += outcome.series.at(r);
    }
    ratio.add(outcome, p, n);
  }
  law.variance = std::max(law.variance, 0.0);
  law.third = law.variance * ratio.value();
  return law;
}

}  // namespace qhl
