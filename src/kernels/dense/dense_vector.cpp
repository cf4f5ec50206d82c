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

// state = sum over k of |k> exp(2 pi i E_k periods) <k|initial>, in the layout of detect().
template <bool kReal, std::size_t kWidth>
HWY_INLINE void evolve(double* spectra, const Amplitudes& initial,
                       const std::array<Vec, kWidth>& periods, double* state) {
  const std::size_t size = initial.size();
  const std::size_t each = Spectrum<kReal>::doubles(size);
  const auto spectrum = [&](std::size_t v)
                            HWY_ATTR { return Spectrum<kReal>(spectra + v * each, size); };
  for (std::size_t k = 0; k < size; ++k) {
    std::array<ComplexVec, kWidth> overlaps;
    std::array<Vec, kWidth> angles;
    QHL_EACH(v, kWidth) {
      overlaps[v] = all(0, 0);
      angles[v] = load(spectrum(v).values + k * kLanes) * periods[v];
    }
    for (std::size_t i = 0; i < size; ++i) {
      if (initial[i] == 0.0) continue;
      const ComplexVec amplitude = all(initial[i].real(), initial[i].imag());
      QHL_EACH(v, kWidth)
      overlaps[v] = Matrices<kReal>::accumulate(amplitude, conjugate(spectrum(v).vectors.get(k, i)),
                                                overlaps[v]);
    }
    const std::array<ComplexVec, kWidth> phases = turns(angles);
    QHL_EACH(v, kWidth) overlaps[v] = times(overlaps[v], phases[v]);
    for (std::size_t i = 0; i < size; ++i) {
      QHL_EACH(v, kWidth) {
        const ComplexVec sum = k == 0 ? all(0, 0) : load_at(state, i * kWidth + v);
        store_at(Matrices<kReal>::accumulate(overlaps[v], spectrum(v).vectors.get(k, i), sum),
                 state, i * kWidth + v);
      }
    }
  }
}

template <std::size_t kWidth>
std::size_t run_from(std::size_t start, const DensePlan& plan, const Batch& batch,
                     std::vector<Rows>& kept, Output out) {
  thread_local Rows scratch;
  double* state =
      reserve(scratch, (plan.detector.size + plan.detector.bins) * kWidth * kComplexSize);
  for (; start + (kWidth - 1) * kLanes < batch.count; start += kWidth * kLanes) {
    std::array<Vec, kWidth> periods;
    QHL_EACH(v, kWidth) {
      const Vec offset =
          lanes_of(plan.detector.system->time_offset, batch.rows + start + v * kLanes);
      periods[v] = (all(plan.time) + offset) * all(-0.5 * std::numbers::inv_pi);
    }
    double* end = state;
    for (const auto& [sector, initial] : plan.parts) {
      double* spectra = kept[sector].data();
      if (plan.sectors->sectors[sector].real) {
        evolve<true>(spectra + start / kLanes * Spectrum<true>::doubles(initial.size()), initial,
                     periods, end);
      } else {
        evolve<false>(spectra + start / kLanes * Spectrum<false>::doubles(initial.size()), initial,
                      periods, end);
      }
      end += initial.size() * kWidth * kComplexSize;
    }
    detect<kWidth>(plan.detector, batch, start, state, end, out);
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
