// Diagonalises a sector for one hypothesis per lane. Compiled once per instruction set.
#if defined(QHL_KERNELS_SPECTRUM_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef QHL_KERNELS_SPECTRUM_INL
#undef QHL_KERNELS_SPECTRUM_INL
#else
#define QHL_KERNELS_SPECTRUM_INL
#endif

#include <algorithm>
#include <limits>

#include "base/linear_algebra.hpp"
#include "base/vector_math-inl.hpp"
#include "kernels/dense/sectors.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {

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

  HWY_INLINE void set_identity() const {
    clear();
    for (std::size_t k = 0; k < size; ++k) set(k, k, all(1, 0));
  }
  [[nodiscard]] HWY_INLINE Vec squared_norm() const {
    Vec total = all(0);
    for (std::size_t p = 0; p < size; ++p) {
      for (std::size_t q = 0; q < size; ++q) total += norm(get(p, q));
    }
    return total;
  }

  // factor * entry + sum
  static HWY_INLINE ComplexVec accumulate(const ComplexVec& factor, const ComplexVec& entry,
                                          const ComplexVec& sum) {
    return kReal ? times_plus(factor, entry.re, sum) : times_plus(factor, entry, sum);
  }
  // (row p, row q) = (c row p - conj(s) row q, s row p + c row q)
  HWY_INLINE void rotate(std::size_t p, std::size_t q, Vec c, const ComplexVec& s) const {
    const ComplexVec back = {hn::Neg(s.re), s.im};
    const Matrices self = *this;  // a vector store may alias *this, which would be read anew
    for (std::size_t i = 0; i < self.size; ++i) {
      const ComplexVec a = self.get(p, i);
      const ComplexVec b = self.get(q, i);
      self.set(p, i, accumulate(back, b, times(a, c)));
      self.set(q, i, accumulate(s, a, times(b, c)));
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

// The transpose of each lane's H, so that its rows turn like the eigenvectors. It lasts until the
// next call.
template <bool kReal>
Matrices<kReal> transposed_matrices(const Sector& sector, const double* lanes) {
  const std::size_t size = sector.size();
  thread_local Rows scratch;
  const Matrices<kReal> h{reserve(scratch, size * size * Matrices<kReal>::kEntry), size};
  h.clear();
  for (const Sector::Entry& entry : sector.entries) {
    const Vec x = entry.source ? load(lanes + *entry.source * kBlock) : all(1);
    h.set(entry.column, entry.row,
          times_plus(all(entry.weight.real(), entry.weight.imag()), x,
                     h.get(entry.column, entry.row)));
  }
  return h;
}

// Zeroes H[p][q].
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
void diagonalise_by_jacobi(const Matrices<kReal>& h, const Spectrum<kReal>& spectrum) {
  constexpr int kMostSweeps = 40;  // convergence is quadratic, and takes five to ten
  const std::size_t size = h.size;
  spectrum.vectors.set_identity();
  const Vec negligible = h.squared_norm() * all(1e-33 / static_cast<double>(size));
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

// The sum of a[i] b[i] over `count` vectors.
HWY_INLINE Vec dot_lanes(const double* a, const double* b, std::size_t count) {
  Vec sum = all(0);
  for (std::size_t i = 0; i < count * kLanes; i += kLanes)
    sum = hn::MulAdd(load(a + i), load(b + i), sum);
  return sum;
}

// row -= factor * other, over `count` vectors.
HWY_INLINE void subtract_lanes(double* row, Vec factor, const double* other, std::size_t count) {
  for (std::size_t i = 0; i < count * kLanes; i += kLanes)
    store(hn::NegMulAdd(factor, load(other + i), load(row + i)), row + i);
}

// Householder's reflections 1 - u u^T bring `h` to tridiagonal form, with the diagonal in the
// spectrum's values and its neighbours in `off`. Row k of `h` ends as the k-th u.
inline void tridiagonalise(const Matrices<true>& h, const Spectrum<true>& spectrum, Vec negligible,
                           double* off, double* work) {
  const std::size_t size = h.size;
  for (std::size_t k = 0; k + 1 < size; ++k) {
    const std::size_t rest = size - k - 1;
    double* u = h.at(k, k + 1);
    const Vec square = dot_lanes(u, u, rest);
    const auto needed = square > negligible;
    const Vec length = hn::CopySign(hn::Sqrt(square), load(u));
    store(hn::IfThenElseZero(needed, hn::Neg(length)), off + k * kLanes);
    store(load(u) + length, u);
    const Vec scale = hn::IfThenElseZero(needed, all(1) / hn::Sqrt(length * load(u)));
    for (std::size_t i = 0; i < rest; ++i) store(load(u + i * kLanes) * scale, u + i * kLanes);
    for (std::size_t i = 0; i < rest; ++i)
      store(dot_lanes(h.at(k + 1 + i, k + 1), u, rest), work + i * kLanes);
    subtract_lanes(work, dot_lanes(u, work, rest) * all(0.5), u, rest);
    for (std::size_t i = 0; i < rest; ++i) {
      subtract_lanes(h.at(k + 1 + i, k + 1), load(u + i * kLanes), work, rest);
      subtract_lanes(h.at(k + 1 + i, k + 1), load(work + i * kLanes), u, rest);
    }
  }
  spectrum.vectors.set_identity();
  for (std::size_t k = size; k-- > 0;) {
    store(h.get(k, k).re, spectrum.values + k * kLanes);
    for (std::size_t i = k + 1; i < size; ++i) {
      double* row = spectrum.vectors.at(i, k + 1);
      const double* u = h.at(k, k + 1);
      subtract_lanes(row, dot_lanes(row, u, size - k - 1), u, size - k - 1);
    }
  }
}

// One QL step on the rows from `top` on, with Wilkinson's shift. The shift is subtracted from every
// row, because an implicit one would be lost wherever a lane's matrix has already split.
inline void ql_step(const Spectrum<true>& spectrum, std::size_t top, Vec negligible, double* off) {
  const auto value = [&](std::size_t k) { return spectrum.values + k * kLanes; };
  const auto link = [&](std::size_t k) HWY_ATTR {
    const Vec entry = load(off + k * kLanes);
    return hn::IfThenElseZero(entry * entry > negligible, entry);
  };
  const Vec strength = link(top) * link(top);
  const Vec gap = (load(value(top + 1)) - load(value(top))) * all(0.5);
  const Vec reach = gap + hn::CopySign(hn::Sqrt(hn::MulAdd(gap, gap, strength)), gap);
  const Vec shift = load(value(top)) - hn::IfThenElseZero(strength > all(0), strength / reach);
  Vec pivot = load(value(spectrum.vectors.size - 1)) - shift;
  Vec c = all(1);
  Vec s = all(0);
  for (std::size_t i = spectrum.vectors.size - 1; i-- > top;) {
    const Vec entry = link(i);
    const Vec diagonal = load(value(i)) - shift;
    const Vec turned = c * entry;
    const Vec kept = c * pivot;
    const auto split = entry == all(0);
    const Vec radius = hn::IfThenElse(split, pivot, hn::Sqrt(pivot * pivot + entry * entry));
    store(s * radius, off + (i + 1) * kLanes);
    const Vec inverse = all(1) / radius;
    s = hn::IfThenZeroElse(split, entry * inverse);
    c = hn::IfThenElse(split, all(1), pivot * inverse);
    pivot = c * diagonal - s * turned;
    store(kept + s * (c * turned + s * diagonal) + shift, value(i + 1));
    spectrum.vectors.rotate(i, i + 1, c, {s, all(0)});
  }
  store(s * pivot, off + top * kLanes);
  store(c * pivot + shift, value(top));
}

inline void diagonalise_by_ql(const Matrices<true>& h, const Spectrum<true>& spectrum) {
  constexpr int kMostSteps = 60;  // convergence is cubic, and takes two or three
  thread_local Rows scratch;
  double* off = reserve(scratch, 2 * h.size * kLanes);
  const Vec negligible =
      hn::MulAdd(h.squared_norm(), all(1e-32 / static_cast<double>(h.size)), all(1e-290));
  tridiagonalise(h, spectrum, negligible, off, off + h.size * kLanes);
  for (std::size_t top = 0; top + 1 < h.size; ++top) {
    for (int step = 0; step < kMostSteps; ++step) {
      const Vec entry = load(off + top * kLanes);
      if (hn::AllFalse(Doubles(), entry * entry > negligible)) break;
      ql_step(spectrum, top, negligible, off);
    }
  }
}

inline void diagonalise_by_eigen(const Sector& sector, const double* lanes, std::size_t lane,
                                 const Spectrum<false>& spectrum) {
  const std::size_t size = sector.size();
  const auto solved = diagonalise(
      sector.matrix(lanes + lane, std::numeric_limits<std::size_t>::max(), kBlock), size);
  for (std::size_t k = 0; k < size; ++k) {
    spectrum.values[k * kLanes + lane] = solved.values[k];
    for (std::size_t i = 0; i < size; ++i) {
      spectrum.vectors.at(k, i)[lane] = solved.vectors[k * size + i].real();
      spectrum.vectors.at(k, i)[kLanes + lane] = solved.vectors[k * size + i].imag();
    }
  }
}

// Jacobi's rotations are the quickest for small matrices. Eigen takes one matrix at a time, and is
// left with the large complex ones.
template <bool kReal>
void fill_spectra(const Sector& sector, const Batch& batch, Rows& spectra) {
  constexpr std::size_t kLargestJacobi = kReal ? 4 : 2 * kLanes;
  const std::size_t each = Spectrum<kReal>::doubles(sector.size());
  spectra.resize((batch.count + kLanes - 1) / kLanes * each);
  for (std::size_t i = 0; i < batch.count; i += kLanes) {
    const Spectrum<kReal> spectrum(spectra.data() + i / kLanes * each, sector.size());
    if (sector.size() <= kLargestJacobi) {
      diagonalise_by_jacobi(transposed_matrices<kReal>(sector, batch.rows + i), spectrum);
    } else if constexpr (kReal) {
      diagonalise_by_ql(transposed_matrices<true>(sector, batch.rows + i), spectrum);
    } else {
      for (std::size_t lane = 0; lane < std::min(kLanes, batch.count - i); ++lane)
        diagonalise_by_eigen(sector, batch.rows + i, lane, spectrum);
    }
  }
}

}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
