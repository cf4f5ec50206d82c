#include "batch/offers.hpp"

#include <algorithm>
#include <numeric>

#include "base/linear_algebra.hpp"
#include "likelihood/derivatives.hpp"
#include "parallel/deal.hpp"

namespace qhl {
namespace {

// Neighbours in time are compiled together, so that they share their evolutions and a step for
// their derivatives.
constexpr std::size_t kOffersTogether = 48;
// A signal that is linear in the parameters spreads as far as its slopes say, and a wrapped one
// less. Sampling error alone gives ratios up to this.
constexpr double kLinearRatio = 1.3;
// A signal that is even in a parameter spreads little without wrapping. One that wraps has a phase
// of at most this many times its reach, unless its contrast is too low to be of use.
constexpr double kMostPhaseOverReach = 20;
// Two modes count as parted only by more than this many times their own spread, since their
// centres are not exact.
constexpr double kSpreadOfModes = 0.25;

void add_outer_products(std::span<const double> slopes, std::size_t d, double weight,
                        Numbers& sum) {
  for (std::size_t row = 0; row < slopes.size(); row += d) {
    for (std::size_t a = 0; a < d; ++a) {
      for (std::size_t b = 0; b < d; ++b)
        sum[a * d + b] += weight * slopes[row + a] * slopes[row + b];
    }
  }
}

// `jacobian` has the rows of one experiment's outcomes. No more rows are kept than coordinates.
Numbers slopes_from(std::span<const Numbers> jacobian, const Outlook::Anchor& anchor,
                    double floor) {
  const std::size_t d = anchor.stretch.size();
  Numbers slopes;
  for (const Numbers& row : jacobian) {
    for (std::size_t a = 0; a < d; ++a) {
      const double slope = row[1 + a] * anchor.stretch[a] / std::sqrt(row[0] + floor);
      slopes.push_back(std::isfinite(slope) ? slope : 0);
    }
  }
  if (jacobian.size() <= d) return slopes;
  Numbers information(d * d);
  add_outer_products(slopes, d, 1, information);
  const Numbers root = cholesky(information, d).factor;
  slopes.resize(d * d);
  for (std::size_t j = 0; j < d * d; ++j) slopes[j] = root[j % d * d + j / d];
  return slopes;
}

double reach_of(const Numbers& slopes, const Outlook::Anchor& anchor) {
  const std::size_t d = anchor.stretch.size();
  Numbers information(d * d);
  add_outer_products(slopes, d, 1, information);
  return std::inner_product(information.begin(), information.end(), anchor.covariance.begin(), 0.0);
}

// By experiment, a run of all the outlook's points for each outcome.
std::vector<Rows> chances_at_points(const Likelihood& likelihood, std::span<const Record> records,
                                    const Draws& points, Precision precision) {
  const std::size_t length = points.blocks.size() / points.dimension;
  std::vector<Question> questions;
  for (const Record& record : records) questions.push_back({&record.experiment, {}});
  std::vector<Rows> chances(records.size());
  std::vector<Spectra> spectra(length / kBlock);
  for (const Scan& scan : likelihood.compile_all(questions, precision)) {
    std::size_t rows = 0;
    for (const std::size_t q : scan.questions) rows += questions[q].rows();
    Rows all(rows * length);
    for (std::size_t b = 0; b < spectra.size(); ++b) {
      scan.circuit({points.block(b), std::min(kBlock, points.count - b * kBlock), &spectra[b]},
                   {&all[b * kBlock], length});
    }
    const double* next = all.data();
    for (const std::size_t q : scan.questions) {
      chances[q].assign(next, next + questions[q].rows() * length);
      next += chances[q].size();
    }
  }
  return chances;
}

// The chi-square variance of the outcomes' probabilities within the modes. It equals the reach
// where they are linear in the parameters.
double spread_of(const Rows& chances, const Outlook& outlook, double floor) {
  const std::size_t length = outlook.points.blocks.size() / outlook.points.dimension;
  double spread = 0;
  for (std::size_t start = 0; start < chances.size(); start += length) {
    std::map<std::size_t, std::array<double, 3>> sums;  // of 1, p and p^2
    for (std::size_t i = 0; i < kBlock; ++i) {
      const double offset = chances[start + i] - chances[start];
      auto& [count, sum, squares] = sums[outlook.mode_of_draw[i]];
      std::tie(count, sum, squares) =
          std::tuple(count + 1, sum + offset, squares + offset * offset);
    }
    for (const auto& [mode, own] : sums)
      spread +=
          (own[2] - own[1] * own[1] / own[0]) / (chances[start] + own[1] / own[0] + floor) / kBlock;
  }
  return spread;
}

double distance_between(const Rows& chances, std::size_t length,
                        std::array<std::size_t, 2> points) {
  double apart = 0;
  for (std::size_t start = 0; start < chances.size(); start += length) {
    const auto root = [&](std::size_t i) { return std::sqrt(std::max(0.0, chances[start + i])); };
    apart += std::pow(root(points[0]) - root(points[1]), 2) / 2;
  }
  return -std::log1p(-std::min(apart, 0.99));
}

Numbers examine_offers(const DesignContext& context, const Outlook& outlook,
                       std::span<const Experiment> experiments, double shots) {
  const double floor = 0.1 / (shots + 10);
  const Precision precision = Precision::for_shots(1e6);
  std::vector<Record> records;
  for (const Experiment& experiment : experiments) records.push_back({experiment, {}, ""});
  const Derivatives derivatives(*context.likelihood, context.model->prior, records,
                                {precision, HUGE_VAL});
  std::vector<std::vector<Numbers>> jacobians;
  for (const Outlook::Anchor& anchor : outlook.anchors)
    jacobians.push_back(derivatives.jacobian(anchor.x));
  const std::vector<Rows> chances =
      chances_at_points(*context.likelihood, records, outlook.points, precision);
  Numbers found;
  for (std::size_t r = 0, row = 0; r < records.size(); ++r) {
    const std::size_t outcomes = rows_for(experiments[r].measure, {});
    double reach = 0;
    for (std::size_t m = 0; m < jacobians.size(); ++m) {
      const Numbers slopes =
          slopes_from(std::span(jacobians[m]).subspan(row, outcomes), outlook.anchors[m], floor);
      put_counted(slopes, found);
      reach += found.emplace_back(reach_of(slopes, outlook.anchors[m])) /
               static_cast<double>(jacobians.size());
    }
    found.push_back(
        std::clamp(reach / (spread_of(chances[r], outlook, floor) + 1e-300) - kLinearRatio, 0.0,
                   kMostPhaseOverReach * std::max(0.0, reach)));
    for (const Outlook::Rivalry& rivalry : outlook.rivalries) {
      const double distance =
          distance_between(chances[r], chances[r].size() / outcomes, rivalry.points);
      found.push_back(std::max(0.0, distance - (rivalry.of_modes ? kSpreadOfModes * reach : 0)));
    }
    row += outcomes;
  }
  return found;
}

}  // namespace

std::vector<Offer> offers_of(const DesignContext& context, const Outlook& outlook,
                             std::vector<Experiment> experiments, double shots) {
  std::ranges::sort(experiments, setting_before);
  experiments.erase(std::unique(experiments.begin(), experiments.end(), same_setting),
                    experiments.end());
  const std::size_t tasks = (experiments.size() + kOffersTogether - 1) / kOffersTogether;
  std::vector<Offer> offers;
  for (const Numbers& numbers : deal(context.cloud->ranks(), tasks, [&](std::size_t task) {
         const auto rest = std::span(experiments).subspan(task * kOffersTogether);
         return examine_offers(context, outlook, rest.first(std::min(rest.size(), kOffersTogether)),
                               shots);
       })) {
    for (NumberQueue queue(numbers); !queue.empty();) {
      Offer offer{std::move(experiments[offers.size()])};
      for (std::size_t m = 0; m < outlook.anchors.size(); ++m) {
        offer.slopes.push_back(queue.take<double>(queue.count()));
        offer.reach.push_back(queue.next());
      }
      offer.scrambling = queue.next();
      offer.parting = queue.take<double>(outlook.rivalries.size());
      offers.push_back(std::move(offer));
    }
  }
  return offers;
}

// At most anchors, either the offers do not feel the parameter, or others can wholly mimic it.
std::vector<std::size_t> beyond_offers(const Outlook& outlook, std::span<const Offer> offers,
                                       const Prior& prior) {
  // Derivatives have five digits, and so the information's null space ten.
  constexpr double kNoInformation = 1e-9;
  constexpr double kMimicked = 1e7;
  const std::size_t d = prior.free().size();
  std::vector<std::size_t> votes(d);
  for (std::size_t m = 0; m < outlook.anchors.size(); ++m) {
    Numbers widths(d);
    for (std::size_t a = 0; a < d; ++a)
      widths[a] = prior[prior.free()[a]].deviation() / outlook.anchors[m].stretch[a];
    // A late offer counts no more than an early one, or it would drown what only that can see.
    Numbers information(d * d);
    Numbers felt(d);
    for (const Offer& offer : offers) {
      double size = 1;
      for (std::size_t j = 0; j < offer.slopes[m].size(); ++j) {
        const double own = std::pow(offer.slopes[m][j] * widths[j % d], 2);
        felt[j % d] = std::max(felt[j % d], own);
        size += own;
      }
      add_outer_products(offer.slopes[m], d, 1 / size, information);
    }
    Numbers scaled = correlation(information, d);
    for (std::size_t a = 0; a < d; ++a) scaled[a * d + a] += kNoInformation;
    const Numbers inflation = inverse_of(scaled, d);
    for (std::size_t a = 0; a < d; ++a) {
      if (felt[a] < kNoInformation || inflation[a * d + a] > kMimicked) ++votes[a];
    }
  }
  std::vector<std::size_t> places;
  for (std::size_t a = 0; a < d; ++a) {
    if (2 * votes[a] > outlook.anchors.size()) places.push_back(a);
  }
  return places;
}

}  // namespace qhl
