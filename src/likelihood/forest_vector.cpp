// The vector code of the forest kernel and of its factors.
#include <algorithm>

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
      const ComplexVec phase = unsigned_phases(angles_of<1>(plan.angles, term, batch.rows + i))[0];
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

void sum_log_factors(std::span<const Factor> factors, const double* row, double* sum) {
  // So many sines can only underflow together where the likelihood is nil anyway.
  constexpr std::size_t kLongestProduct = 48;
  constexpr std::size_t kAtOnce = kSideBySide;
  while (!factors.empty()) {
    std::size_t run = 1;
    while (run < std::min(factors.size(), kLongestProduct) &&
           factors[run].power == factors[0].power)
      ++run;
    for (std::size_t i = 0; i < kBlock; i += kAtOnce * kLanes) {
      std::array<Vec, kAtOnce> products;
      QHL_EACH(k, kAtOnce) products[k] = all(1);
      for (const Factor& factor : factors.first(run)) {
        std::array<Vec, kAtOnce> angles;
        QHL_EACH(k, kAtOnce) {
          angles[k] = hn::MulAdd(load(row + i + k * kLanes) - all(factor.centre), all(factor.rate),
                                 all(factor.offset));
        }
        const std::array<Vec, kAtOnce> sines = unsigned_waves<true>(angles);
        QHL_EACH(k, kAtOnce) products[k] *= sines[k];
      }
      QHL_EACH(k, kAtOnce) {
        double* to = sum + i + k * kLanes;
        store(hn::MulAdd(all(2 * factors[0].power), logarithm(hn::Abs(products[k])), load(to)), to);
      }
    }
    factors = factors.subspan(run);
  }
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

void add_log_factors(std::span<const Factor> factors, const double* row, double* sum) {
  HWY_DYNAMIC_DISPATCH(sum_log_factors)(factors, row, sum);
}

}  // namespace qhl
#endif
