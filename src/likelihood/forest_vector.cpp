// The vector code of the forest kernel and of its factors.
#include <algorithm>
#include <span>

#include "likelihood/factors.hpp"
#include "likelihood/forest.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "likelihood/forest_vector.cpp"
#include <hwy/foreach_target.h>

#include "likelihood/hypotheses-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

template <std::size_t kWidth>
HWY_INLINE std::size_t multiply_edges(std::size_t start, const Angles& angles,
                                      const std::vector<char>& flips, const Batch& batch,
                                      double* out) {
  for (; start + (kWidth - 1) * kLanes < batch.count; start += kWidth * kLanes) {
    std::array<Vec, kWidth> products;
    QHL_EACH(v, kWidth) products[v] = all(1);
    for (std::size_t term = 0; term < flips.size(); ++term) {
      const std::array<Vec, kWidth> turned = angles_of<kWidth>(angles, term, batch.rows + start);
      const std::array<Vec, kWidth> amplitudes =
          flips[term] != 0 ? unsigned_waves<true>(turned) : unsigned_waves<false>(turned);
      QHL_EACH(v, kWidth) products[v] *= amplitudes[v];
    }
    QHL_EACH(v, kWidth) store(products[v] * products[v], out + start + v * kLanes);
  }
  return start;
}

void probability_of_flips(const Angles& angles, const std::vector<char>& flips, const Batch& batch,
                          double* out) {
  multiply_edges<1>(multiply_edges<kSideBySide>(0, angles, flips, batch, out), angles, flips, batch,
                    out);
}

// Sums over all sets of flips from the leaves up. A vertex's pair of weights holds the probability
// of the bits read at and below it, for an unflipped and a flipped edge to its parent.
HWY_INLINE Vec sum_over_flips(const ForestPlan& plan, const std::string& outcome,
                              const Readout& readout, const double* chances, double* weights) {
  const std::size_t qubits = plan.prepare.size();
  auto bit = outcome.begin();
  for (std::size_t v = 0; v <= qubits; ++v) {
    ComplexVec pair = all(1, 1);
    if (v < qubits && plan.measure[v] != 'I') {
      const bool read = *bit++ == '1';
      pair = {readout.read(read, all(1), all(0)), readout.read(read, all(0), all(1))};
      if (plan.prepare[v] == '-') pair = {pair.im, pair.re};
    }
    store_at(pair, weights, v);
  }
  for (const ForestKernel::Edge& edge : plan.graph->edges) {
    const Vec stay = load(chances + 2 * edge.term * kLanes) * load_at(weights, edge.child).re;
    const Vec flip = load(chances + (2 * edge.term + 1) * kLanes) * load_at(weights, edge.child).im;
    const ComplexVec parent = load_at(weights, edge.parent);
    store_at({hn::MulAdd(parent.re, stay, parent.im * flip),
              hn::MulAdd(parent.im, stay, parent.re * flip)},
             weights, edge.parent);
  }
  Vec product = load_at(weights, qubits).re;
  for (const std::size_t root : plan.graph->roots) product *= load_at(weights, root).re;
  return product;
}

void evaluate_many(const ForestPlan& plan, const Batch& batch, Output out) {
  const std::size_t terms = plan.angles.terms.size();
  thread_local Rows scratch;
  double* chances = reserve(scratch, 2 * (terms + plan.prepare.size() + 1) * kLanes);
  for (std::size_t i = 0; i < batch.count; i += kLanes) {
    for (std::size_t term = 0; term < terms; ++term) {
      const ComplexVec phase =
          small_phases(std::array{reduced(angles_of<1>(plan.angles, term, batch.rows + i)[0])})[0];
      store_at({phase.re * phase.re, phase.im * phase.im}, chances, term);
    }
    const Readout readout(plan.angles.system->noise, batch.rows + i);
    for (std::size_t k = 0; k < plan.outcomes.size(); ++k) {
      Vec probability = all(0);
      if (plan.flips.empty()) {
        probability =
            sum_over_flips(plan, plan.outcomes[k], readout, chances, chances + 2 * terms * kLanes);
      } else if (const auto& flips = plan.flips[k]) {
        probability = all(1);
        for (std::size_t t = 0; t < terms; ++t)
          probability *= load(chances + (2 * t + (*flips)[t]) * kLanes);
      }
      store(probability, out.row(k) + i);
    }
  }
}

void run_forest(const ForestPlan& plan, const Batch& batch, Output out) {
  if (plan.measure == kEcho) {
    Row returned;
    probability_of_flips(plan.angles, std::vector<char>(plan.angles.terms.size()), batch,
                         returned.data());
    for (std::size_t i = 0; i < batch.count; i += kLanes) {
      write_echo(load(&returned[i]), Readout(plan.angles.system->noise, batch.rows + i),
                 plan.outcomes, out, i);
    }
  } else if (plan.flips.size() == 1 && plan.flips[0]) {
    probability_of_flips(plan.angles, *plan.flips[0], batch, out.data);
  } else {
    evaluate_many(plan, batch, out);
  }
}

template <typename Real>
HWY_INLINE void add_log_product(std::span<const Factor> factors, const Real* row, double* sum) {
  // So many sines can only underflow together where the likelihood is nil anyway.
  constexpr std::size_t kLongestProduct = 8;
  constexpr std::size_t kLongestRun = 6 * kLongestProduct;
  constexpr std::size_t kStep = kLanesOf<Real>;
  const TagOf<Real> tag;
  const auto set = [&](double value) HWY_ATTR { return hn::Set(tag, static_cast<Real>(value)); };
  while (!factors.empty()) {
    std::size_t run = 1;
    while (run < std::min(factors.size(), kLongestRun) && factors[run].power == factors[0].power)
      ++run;
    Row total;
    total.fill(1);
    for (std::size_t first = 0; first < run; first += kLongestProduct) {
      alignas(kAlignment) std::array<Real, kBlock> part;
      for (std::size_t i = 0; i < kBlock; i += kSideBySide * kStep) {
        std::array<hn::Vec<TagOf<Real>>, kSideBySide> products;
        QHL_EACH(k, kSideBySide) products[k] = set(1);
        for (const Factor& factor :
             factors.subspan(first, std::min(kLongestProduct, run - first))) {
          auto angles = products;
          QHL_EACH(k, kSideBySide) {
            auto x = hn::LoadU(tag, row + i + k * kStep);
            if constexpr (std::is_same_v<Real, double>) x -= set(factor.centre);
            angles[k] = hn::MulAdd(x, set(factor.rate), set(factor.offset));
          }
          const auto sines = unsigned_waves<true>(angles);
          QHL_EACH(k, kSideBySide) products[k] *= sines[k];
        }
        QHL_EACH(k, kSideBySide) hn::Store(products[k], tag, &part[i + k * kStep]);
      }
      for (std::size_t i = 0; i < kBlock; i += kLanes)
        store(load(&total[i]) * load(&part[i]), &total[i]);
    }
    for (std::size_t i = 0; i < kBlock; i += kLanes) {
      store(
          hn::MulAdd(all(2 * factors[0].power), logarithm(hn::Abs(load(&total[i]))), load(sum + i)),
          sum + i);
    }
    factors = factors.subspan(run);
  }
}

void sum_log_factors(const FactorProduct& product, const double* row, double* sum) {
  if (!product.rough) return add_log_product<double>(product.factors, row, sum);
  alignas(kAlignment) std::array<float, kBlock> scaled;
  for (std::size_t i = 0; i < kBlock; i += kLanes)
    store((load(row + i) - all(product.origin)) * all(1 / product.unit), &scaled[i]);
  add_log_product<float>(product.factors, scaled.data(), sum);
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {
HWY_EXPORT(run_forest);
HWY_EXPORT(sum_log_factors);

void evaluate_forest(const ForestPlan& plan, const Batch& batch, Output out) {
  HWY_DYNAMIC_DISPATCH(run_forest)(plan, batch, out);
}

FactorProduct::FactorProduct(std::vector<Factor> of, double centre, double reach)
    : factors(std::move(of)), origin(centre), unit(reach) {
  // With at most this many fringes across the particles, and this many shots, single precision
  // changes the logarithm by less than 1e-4.
  rough = reach > 0 && std::all_of(factors.begin(), factors.end(), [&](const Factor& factor) {
            return (1 + std::abs(factor.rate) * reach) * factor.power <= 100;
          });
  if (!rough) return;
  for (Factor& factor : factors) {
    factor.offset = std::remainder(factor.offset + (origin - factor.centre) * factor.rate, 1.0);
    factor.rate *= unit;
  }
}

void FactorProduct::add_logarithm(const double* row, double* sum) const {
  HWY_DYNAMIC_DISPATCH(sum_log_factors)(*this, row, sum);
}

}  // namespace qhl
#endif
