// The vector code of the forest kernel and of its factors.
#include <algorithm>
#include <span>

#include "kernels/forest/factors.hpp"
#include "kernels/forest/forest.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/forest/forest_vector.cpp"
#include <hwy/foreach_target.h>

#include "kernels/hypotheses-inl.hpp"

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

// Several outcomes, or one that leaves the flips open. A pair of vectors is kept as a ComplexVec:
// the first for an edge that stays, and the second for one that flips.
template <std::size_t kWidth>
class TreeSum {
 public:
  explicit TreeSum(const ForestPlan& plan) : plan_(&plan) {
    thread_local Rows scratch;
    const std::size_t terms = plan.angles.terms.size();
    chances_ = reserve(scratch, (terms + plan.prepare.size() + 1) * kWidth * kComplexSize);
    weights_ = chances_ + terms * kWidth * kComplexSize;
  }

  HWY_INLINE std::size_t run_from(std::size_t start, const Batch& batch, Output out) const {
    for (; start + (kWidth - 1) * kLanes < batch.count; start += kWidth * kLanes) {
      for (std::size_t term = 0; term < plan_->angles.terms.size(); ++term) {
        Pack angles = angles_of<kWidth>(plan_->angles, term, batch.rows + start);
        QHL_EACH(v, kWidth) angles[v] = reduced(angles[v]);
        const auto phases = small_phases(angles);
        QHL_EACH(v, kWidth)
        store_at({phases[v].re * phases[v].re, phases[v].im * phases[v].im}, chances_,
                 term * kWidth + v);
      }
      for (std::size_t k = 0; k < plan_->outcomes.size(); ++k) {
        const Pack probability = plan_->flips.empty()
                                     ? sum_over_flips(plan_->outcomes[k], batch.rows + start)
                                     : product(plan_->flips[k]);
        QHL_EACH(v, kWidth) store(probability[v], out.row(k) + start + v * kLanes);
      }
    }
    return start;
  }

 private:
  using Pack = std::array<Vec, kWidth>;

  [[nodiscard]] HWY_INLINE Pack product(const std::optional<std::vector<char>>& flips) const {
    Pack result;
    QHL_EACH(v, kWidth) result[v] = all(flips ? 1 : 0);
    for (std::size_t t = 0; flips && t < flips->size(); ++t) {
      QHL_EACH(v, kWidth)
      result[v] *= load(chances_ + (2 * (t * kWidth + v) + (*flips)[t]) * kLanes);
    }
    return result;
  }

  // From the leaves up. A vertex's pair of weights holds the probability of the bits read at and
  // below it, given the edge to its parent.
  HWY_INLINE Pack sum_over_flips(const std::string& outcome, const double* lanes) const {
    const std::size_t qubits = plan_->prepare.size();
    std::array<std::array<ComplexVec, kWidth>, 2> reads;  // by the bit read, for a true 0 and 1
    const System& system = *plan_->angles.system;
    const auto set_reads = [&](std::size_t qubit) HWY_ATTR {
      QHL_EACH(v, kWidth) {
        const Readout readout(system.readout[qubit], lanes + v * kLanes);
        reads[0][v] = {all(1) - readout.up, readout.down};
        reads[1][v] = {readout.up, all(1) - readout.down};
      }
    };
    set_reads(0);
    const bool alike = system.reads_alike;
    auto bit = outcome.begin();
    for (std::size_t q = 0; q <= qubits; ++q) {
      if (q == qubits || plan_->measure[q] == 'I') {
        QHL_EACH(v, kWidth) store_at(all(1, 1), weights_, q * kWidth + v);
        continue;
      }
      if (!alike) set_reads(q);
      const auto& read = reads[*bit++ == '1' ? 1 : 0];
      const bool minus = plan_->prepare[q] == '-';
      QHL_EACH(v, kWidth)
      store_at(minus ? ComplexVec{read[v].im, read[v].re} : read[v], weights_, q * kWidth + v);
    }
    for (const ForestKernel::Edge edge : plan_->graph->edges) {
      QHL_EACH(v, kWidth) {
        const ComplexVec chance = load_at(chances_, edge.term * kWidth + v);
        const ComplexVec child = load_at(weights_, edge.child * kWidth + v);
        const ComplexVec parent = load_at(weights_, edge.parent * kWidth + v);
        const Vec stay = chance.re * child.re;
        const Vec flip = chance.im * child.im;
        store_at({hn::MulAdd(parent.re, stay, parent.im * flip),
                  hn::MulAdd(parent.im, stay, parent.re * flip)},
                 weights_, edge.parent * kWidth + v);
      }
    }
    Pack result;
    QHL_EACH(v, kWidth) result[v] = load_at(weights_, qubits * kWidth + v).re;
    for (const std::size_t root : plan_->graph->roots) {
      QHL_EACH(v, kWidth) result[v] *= load_at(weights_, root * kWidth + v).re;
    }
    return result;
  }

  const ForestPlan* plan_;
  double* chances_;
  double* weights_;
};

void run_forest(const ForestPlan& plan, const Batch& batch, Output out) {
  if (plan.measure == kEcho) {
    Row returned;
    probability_of_flips(plan.angles, std::vector<char>(plan.angles.terms.size()), batch,
                         returned.data());
    for (std::size_t i = 0; i < batch.count; i += kLanes) {
      write_echo(load(&returned[i]), Readout(plan.angles.system->readout[0], batch.rows + i),
                 plan.outcomes, out, i);
    }
  } else if (plan.flips.size() == 1 && plan.flips[0]) {
    probability_of_flips(plan.angles, *plan.flips[0], batch, out.data);
  } else {
    const std::size_t done = TreeSum<kSideBySide>(plan).run_from(0, batch, out);
    TreeSum<1>(plan).run_from(done, batch, out);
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
