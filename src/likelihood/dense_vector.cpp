// The vector code of the dense kernel.
#include <algorithm>
#include <limits>

#include "base/linear_algebra.hpp"
#include "likelihood/dense.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "likelihood/dense_vector.cpp"
#include <hwy/foreach_target.h>

#include "likelihood/detector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

// Up to this size, Jacobi rotations across the lanes beat Eigen on one matrix at a time.
constexpr std::size_t kLargestJacobi = 2 * kLanes;

// A square matrix per lane. The imaginary parts of a real one are neither stored nor computed.
template <bool kReal>
struct Matrices {
  static constexpr std::size_t kEntry = kReal ? kLanes : kComplexSize;
  double* data;
  std::size_t size;

  [[nodiscard]] HWY_INLINE double* at(std::size_t row, std::size_t column) const {
    return data + (row * size + column) * kEntry;
  }
  [[nodiscard]] HWY_INLINE ComplexVec get(std::size_t row, std::size_t column) const {
    return {load(at(row, column)), kReal ? all(0) : load(at(row, column) + kLanes)};
  }
  HWY_INLINE void set(std::size_t row, std::size_t column, const ComplexVec& value) const {
    store(value.re, at(row, column));
    if (!kReal) store(value.im, at(row, column) + kLanes);
  }
  HWY_INLINE void clear() const { std::fill_n(data, size * size * kEntry, 0.0); }

  // factor * entry + sum
  static HWY_INLINE ComplexVec accumulate(const ComplexVec& factor, const ComplexVec& entry,
                                          const ComplexVec& sum) {
    return kReal ? times_plus(factor, entry.re, sum) : times_plus(factor, entry, sum);
  }
  // (row p, row q) = (c row p - conj(s) row q, s row p + c row q)
  HWY_INLINE void rotate(std::size_t p, std::size_t q, Vec c, const ComplexVec& s) const {
    const ComplexVec back = {hn::Neg(s.re), s.im};
    for (std::size_t i = 0; i < size; ++i) {
      const ComplexVec a = get(p, i);
      const ComplexVec b = get(q, i);
      set(p, i, accumulate(back, b, times(a, c)));
      set(q, i, accumulate(s, a, times(b, c)));
    }
  }
};

// One vector of hypotheses in Spectra: the eigenvalues, then the eigenvectors as rows.
template <bool kReal>
struct Spectrum {
  double* values;
  Matrices<kReal> vectors;

  static std::size_t doubles(std::size_t size) {
    return size * (kLanes + size * Matrices<kReal>::kEntry);
  }
  Spectrum(double* data, std::size_t size) : values(data), vectors{data + size * kLanes, size} {}
};

// Zeroes H[p][q]. `h` holds the transpose of H, so that its rows turn like the eigenvectors.
template <bool kReal>
HWY_INLINE void jacobi_rotation(const Matrices<kReal>& h, const Matrices<kReal>& vectors,
                                std::size_t p, std::size_t q) {
  const ComplexVec b = h.get(q, p);
  const Vec strength = norm(b);
  const Vec low = h.get(p, p).re;
  const Vec high = h.get(q, q).re;
  const Vec gap = (high - low) * all(0.5);
  const Vec reach = hn::Abs(gap) + hn::Sqrt(hn::MulAdd(gap, gap, strength));
  const Vec w = hn::IfThenElseZero(reach > all(1e-150), hn::CopySign(all(1) / reach, gap));
  const Vec shift = w * strength;
  const Vec c = all(1) / hn::Sqrt(hn::MulAdd(w, shift, all(1)));
  const ComplexVec s = times(b, c * w);
  h.rotate(p, q, c, s);
  vectors.rotate(p, q, c, s);
  for (std::size_t i = 0; i < h.size; ++i) {
    h.set(i, p, conjugate(h.get(p, i)));
    h.set(i, q, conjugate(h.get(q, i)));
  }
  h.set(p, p, {low - shift, all(0)});
  h.set(q, q, {high + shift, all(0)});
  h.set(p, q, all(0, 0));
  h.set(q, p, all(0, 0));
}

template <bool kReal>
void diagonalise_lanes(const Sector& sector, const double* lanes, const Spectrum<kReal>& spectrum) {
  constexpr int kMostSweeps = 40;  // convergence is quadratic, and takes five to ten
  const std::size_t size = sector.size();
  thread_local Rows scratch;
  const Matrices<kReal> h{reserve(scratch, size * size * kComplexSize), size};
  h.clear();
  for (const Sector::Entry& entry : sector.entries) {
    const Vec x = entry.parameter ? load(lanes + *entry.parameter * kBlock) : all(1);
    h.set(entry.column, entry.row,
          times_plus(all(entry.weight.real(), entry.weight.imag()), x,
                     h.get(entry.column, entry.row)));
  }
  spectrum.vectors.clear();
  Vec total = all(0);
  for (std::size_t p = 0; p < size; ++p) {
    spectrum.vectors.set(p, p, all(1, 0));
    for (std::size_t q = 0; q < size; ++q) total += norm(h.get(p, q));
  }
  const Vec negligible = total * all(1e-33 / static_cast<double>(size));
  bool changed = true;
  for (int sweep = 0; changed && sweep < kMostSweeps; ++sweep) {
    changed = false;
    for (std::size_t p = 0; p < size; ++p) {
      for (std::size_t q = p + 1; q < size; ++q) {
        if (hn::AllFalse(Doubles(), norm(h.get(p, q)) > negligible)) continue;
        jacobi_rotation(h, spectrum.vectors, p, q);
        changed = true;
      }
    }
  }
  for (std::size_t k = 0; k < size; ++k) store(h.get(k, k).re, spectrum.values + k * kLanes);
}

template <bool kReal>
void diagonalise_lane(const Sector& sector, const double* lanes, std::size_t lane,
                      const Spectrum<kReal>& spectrum) {
  const std::size_t size = sector.size();
  const Amplitudes matrix =
      sector.matrix(lanes + lane, std::numeric_limits<std::size_t>::max(), kBlock);
  std::vector<std::conditional_t<kReal, double, Complex>> entries(matrix.size());
  for (std::size_t k = 0; k < matrix.size(); ++k) {
    if constexpr (kReal) {
      entries[k] = matrix[k].real();
    } else {
      entries[k] = matrix[k];
    }
  }
  const auto solved = diagonalise(entries, size);
  for (std::size_t k = 0; k < size; ++k) {
    spectrum.values[k * kLanes + lane] = solved.values[k];
    for (std::size_t i = 0; i < size; ++i) {
      spectrum.vectors.at(k, i)[lane] = std::real(solved.vectors[k * size + i]);
      if (!kReal)
        spectrum.vectors.at(k, i)[kLanes + lane] = std::imag(solved.vectors[k * size + i]);
    }
  }
}

template <bool kReal>
void fill_spectra(const Sector& sector, const Batch& batch, Rows& spectra) {
  const std::size_t each = Spectrum<kReal>::doubles(sector.size());
  spectra.resize((batch.count + kLanes - 1) / kLanes * each);
  for (std::size_t i = 0; i < batch.count; i += kLanes) {
    const Spectrum<kReal> spectrum(spectra.data() + i / kLanes * each, sector.size());
    if (sector.size() <= kLargestJacobi) {
      diagonalise_lanes(sector, batch.rows + i, spectrum);
      continue;
    }
    for (std::size_t lane = 0; lane < std::min(kLanes, batch.count - i); ++lane) {
      diagonalise_lane(sector, batch.rows + i, lane, spectrum);
    }
  }
}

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
std::size_t run_from(std::size_t start, const DensePlan& plan, const Batch& batch, Output out) {
  thread_local Rows scratch;
  double* state =
      reserve(scratch, (plan.detector.size + plan.detector.bins) * kWidth * kComplexSize);
  for (; start + (kWidth - 1) * kLanes < batch.count; start += kWidth * kLanes) {
    std::array<Vec, kWidth> periods;
    QHL_EACH(v, kWidth) {
      const Vec offset =
          noise_of(plan.detector.noise->time_offset, batch.rows + start + v * kLanes);
      periods[v] = (all(plan.time) + offset) * all(-0.5 * std::numbers::inv_pi);
    }
    double* end = state;
    for (const auto& [sector, initial] : plan.parts) {
      double* spectra = batch.spectra->sectors[sector].data();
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
  std::vector<Rows>& spectra = batch.spectra->sectors;
  spectra.resize(sectors.size());
  for (const DensePlan::Part& part : plan.parts) {
    if (!spectra[part.sector].empty()) continue;
    (sectors[part.sector].real ? fill_spectra<true> : fill_spectra<false>)(sectors[part.sector],
                                                                           batch,
                                                                           spectra[part.sector]);
  }
  run_from<1>(run_from<kSideBySide>(0, plan, batch, out), plan, batch, out);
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
