// The vector code of the dense kernel.
#include "kernels/dense/dense.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/dense/dense_vector.cpp"
#include <hwy/foreach_target.h>

#include "kernels/dense/spectrum-inl.hpp"
#include "kernels/detector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

// overlaps[k] = <k|initial>, in the layout of detect().
template <bool kReal, std::size_t kWidth>
HWY_INLINE void expand(double* spectra, const Amplitudes& initial, double* overlaps) {
  const std::size_t size = initial.size();
  const std::size_t each = Spectrum<kReal>::doubles(size);
  for (std::size_t k = 0; k < size; ++k) {
    std::array<ComplexVec, kWidth> sums;
    QHL_EACH(v, kWidth) sums[v] = all(0, 0);
    for (std::size_t i = 0; i < size; ++i) {
      if (initial[i] == 0.0) continue;
      const ComplexVec amplitude = all(initial[i].real(), initial[i].imag());
      QHL_EACH(v, kWidth) {
        const ComplexVec entry = Spectrum<kReal>(spectra + v * each, size).vectors.get(k, i);
        sums[v] = Matrices<kReal>::accumulate(amplitude, conjugate(entry), sums[v]);
      }
    }
    QHL_EACH(v, kWidth) store_at(sums[v], overlaps, k * kWidth + v);
  }
}

// state = sum over k of |k> exp(2 pi i E_k periods) overlaps[k]
template <bool kReal, std::size_t kWidth>
HWY_INLINE void evolve(double* spectra, std::size_t size, const double* overlaps,
                       const std::array<Vec, kWidth>& periods, double* state) {
  const std::size_t each = Spectrum<kReal>::doubles(size);
  const auto spectrum = [&](std::size_t v)
                            HWY_ATTR { return Spectrum<kReal>(spectra + v * each, size); };
  for (std::size_t k = 0; k < size; ++k) {
    std::array<Vec, kWidth> angles;
    QHL_EACH(v, kWidth) angles[v] = load(spectrum(v).values + k * kLanes) * periods[v];
    std::array<ComplexVec, kWidth> turned = turns(angles);
    QHL_EACH(v, kWidth) turned[v] = times(load_at(overlaps, k * kWidth + v), turned[v]);
    for (std::size_t i = 0; i < size; ++i) {
      QHL_EACH(v, kWidth) {
        const ComplexVec sum = k == 0 ? all(0, 0) : load_at(state, i * kWidth + v);
        store_at(Matrices<kReal>::accumulate(turned[v], spectrum(v).vectors.get(k, i), sum), state,
                 i * kWidth + v);
      }
    }
  }
}

// Takes the part of the state in one sector to the time. The first time fills its overlaps.
template <bool kReal, std::size_t kWidth>
HWY_INLINE void evolve_part(const DensePlan::Part& part, double* spectra, std::size_t lane,
                            bool first, const std::array<Vec, kWidth>& periods, double* overlaps,
                            double* state) {
  const std::size_t size = part.initial.size();
  spectra += lane / kLanes * Spectrum<kReal>::doubles(size);
  if (first) expand<kReal, kWidth>(spectra, part.initial, overlaps);
  evolve<kReal>(spectra, size, overlaps, periods, state);
}

template <std::size_t kWidth>
std::size_t run_from(std::size_t start, const DensePlan& plan, const Batch& batch,
                     std::vector<Rows>& kept, Output out) {
  constexpr std::size_t kEntry = kWidth * kComplexSize;
  thread_local Rows scratch;
  double* overlaps = reserve(scratch, (2 * plan.detector.size + plan.detector.bins) * kEntry);
  double* state = overlaps + plan.detector.size * kEntry;
  for (; start + (kWidth - 1) * kLanes < batch.count; start += kWidth * kLanes) {
    for (std::size_t t = 0; t < plan.times.size(); ++t) {
      std::array<Vec, kWidth> periods;
      QHL_EACH(v, kWidth) {
        const Vec offset =
            lanes_of(plan.detector.system->time_offset, batch.rows + start + v * kLanes);
        periods[v] = (all(plan.times[t]) + offset) * all(-0.5 * std::numbers::inv_pi);
      }
      std::size_t at = 0;
      for (const DensePlan::Part& part : plan.parts) {
        double* spectra = kept[part.sector].data();
        if (plan.sectors->sectors[part.sector].real) {
          evolve_part<true>(part, spectra, start, t == 0, periods, overlaps + at, state + at);
        } else {
          evolve_part<false>(part, spectra, start, t == 0, periods, overlaps + at, state + at);
        }
        at += part.initial.size() * kEntry;
      }
      detect<kWidth>(plan.detector, batch, start, state, state + at,
                     {out.row(t * plan.rows), out.stride});
    }
  }
  return start;
}

void run_dense(const DensePlan& plan, const Batch& batch, Output out) {
  const std::vector<Sector>& sectors = plan.sectors->sectors;
  std::vector<Rows>& spectra = batch.spectra->sectors[plan.sectors];
  spectra.resize(sectors.size());
  for (const DensePlan::Part& part : plan.parts) {
    if (!spectra[part.sector].empty()) continue;
    (sectors[part.sector].real ? fill_spectra<true> : fill_spectra<false>)(sectors[part.sector],
                                                                           batch,
                                                                           spectra[part.sector]);
  }
  run_from<1>(run_from<kSideBySide>(0, plan, batch, spectra, out), plan, batch, spectra, out);
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {
HWY_EXPORT(run_dense);

void evaluate_dense(const DensePlan& plan, const Batch& batch, Output out) {
  HWY_DYNAMIC_DISPATCH(run_dense)(plan, batch, out);
}

}  // namespace qhl
#endif
