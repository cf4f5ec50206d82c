#include "smc/block_arithmetic.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "smc/block_arithmetic.cpp"
#include <hwy/foreach_target.h>

#include "base/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

void scale(double factor, Rows& rows) {
  const std::span<double> values = rows;
  for (std::size_t i = 0; i < values.size(); i += kLanes)
    store(load(&values[i]) * all(factor), &values[i]);
}

double total(const double* row) {
  Vec even = all(0);
  Vec odd = all(0);
  for (std::size_t i = 0; i < kBlock; i += 2 * kLanes) {
    even += load(row + i);
    odd += load(row + i + kLanes);
  }
  return sum_of(even + odd);
}

void moment_sums(const double* block, const double* weights, const std::vector<double>& near,
                 ExactSum* sums) {
  Vec squares = all(0);
  for (std::size_t i = 0; i < kBlock; i += kLanes)
    squares = hn::MulAdd(load(weights + i), load(weights + i), squares);
  sums[0].add(total(weights));
  sums[1].add(sum_of(squares));
  for (std::size_t p = 0; p < near.size(); ++p) {
    std::array<Vec, 2> first = {all(0), all(0)};
    std::array<Vec, 2> second = first;
#pragma GCC unroll 16
    for (std::size_t v = 0; v < kBlock / kLanes; ++v) {
      const Vec distance = load(block + p * kBlock + v * kLanes) - all(near[p]);
      const Vec weighted = distance * load(weights + v * kLanes);
      first[v % 2] += weighted;
      second[v % 2] = hn::MulAdd(weighted, distance, second[v % 2]);
    }
    sums[2 + 2 * p].add(sum_of(first[0] + first[1]));
    sums[3 + 2 * p].add(sum_of(second[0] + second[1]));
  }
}

void covariance_sums(const double* block, const double* weights, const std::vector<double>& mean,
                     const std::vector<std::size_t>& parameters, ExactSum* sums) {
  constexpr std::size_t kAtOnce = 4;
  thread_local Rows scratch;
  double* centred = reserve(scratch, (parameters.size() + kAtOnce) * kBlock);
  Row weighted;
  for (std::size_t row = 0; row < parameters.size(); ++row) {
    const std::size_t p = parameters[row];
    const Vec middle = all(mean[p]);
    for (std::size_t i = 0; i < kBlock; i += kLanes) {
      const Vec distance = load(block + p * kBlock + i) - middle;
      store(distance, centred + row * kBlock + i);
      store(distance * load(weights + i), &weighted[i]);
    }
    for (std::size_t column = 0; column <= row; column += kAtOnce) {
      std::array<Vec, kAtOnce> products = {all(0), all(0), all(0), all(0)};
      for (std::size_t i = 0; i < kBlock; i += kLanes) {
        QHL_EACH(k, kAtOnce) {
          products[k] = hn::MulAdd(load(&weighted[i]), load(centred + (column + k) * kBlock + i),
                                   products[k]);
        }
      }
      QHL_EACH(k, kAtOnce) {
        if (column + k <= row) (sums++)->add(sum_of(products[k]));
      }
    }
  }
}

void histogram_row(const double* row, const std::int64_t* masses, double lowest, double highest,
                   std::span<std::uint64_t> histogram) {
  if (!(highest > lowest)) return;
  const auto inner = static_cast<double>(histogram.size() - 2);
  const Vec per_unit = all(inner / (highest - lowest));
  // In later rounds nearly all particles are out of range, and only those below it matter.
  const hn::RebindToSigned<Doubles> integers;
  auto below = hn::Zero(integers);
  std::array<double, kLanes> places{};
  for (std::size_t i = 0; i < kBlock; i += kLanes) {
    const Vec place = (load(row + i) - all(lowest)) * per_unit;
    below += hn::IfThenElseZero(hn::RebindMask(integers, place < all(0)),
                                hn::LoadU(integers, masses + i));
    if (hn::AllFalse(Doubles(), hn::And(place >= all(0), place < all(inner)))) continue;
    store(place, places.data());
    for (std::size_t k = 0; k < kLanes; ++k) {
      if (places[k] >= 0 && places[k] < inner)
        histogram[1 + static_cast<int>(places[k])] += masses[i + k];
    }
  }
  histogram[0] += hn::GetLane(hn::SumOfLanes(integers, below));
}

void gather(const double* source, const std::int64_t* offsets, std::size_t dimension, double* to) {
  for (std::size_t i = 0; i < kBlock; i += 8) {
    std::array<const double*, 8> from{};
    QHL_EACH(k, 8) from[k] = source + offsets[i + k];
    for (std::size_t row = 0; row < dimension * kBlock; row += kBlock) {
      QHL_EACH(k, 8) to[row + i + k] = from[k][row];
    }
  }
}

void shrink(const Shrinkage& shrinkage, const double* noise, double* row) {
  const Vec mean = all(shrinkage.mean);
  const Vec a = all(shrinkage.a);
  const Vec lowest = all(shrinkage.lowest);
  const Vec highest = all(shrinkage.highest);
  for (std::size_t i = 0; i < kBlock; i += kLanes) {
    Vec x = mean + hn::MulAdd(load(row + i) - mean, a, load(noise + i));
    x = hn::Max(x, lowest + (lowest - x));
    x = hn::Min(x, highest + (highest - x));
    store(hn::Max(x, lowest), row + i);
  }
}

constexpr double kFarShare = 0.2;
constexpr double kFarReach = 8.7;  // sinh(8.7) = 3,000

void beacon_proposal(const Beacon& beacon, const double* uniforms, double* proposal) {
  for (std::size_t i = 0; i < kBlock; i += kLanes) {
    const Vec u = load(uniforms + i);
    const Vec signed_u = u + u - all(1);
    const Vec growth = exponential(signed_u * all(kFarReach));
    const auto far = load(uniforms + kBlock + i) < all(kFarShare);
    const Vec above = hn::IfThenElse(far, hn::MulSub(growth, growth, all(1)), signed_u);
    const Vec below = hn::IfThenElse(far, growth + growth, hn::Sqrt((u + u) * (all(1) - u)));
    store(hn::MulAdd(above / below, all(beacon.scale), all(beacon.centre)), proposal + i);
  }
}

void beacon_correction(const Beacon& beacon, const double* current, const double* proposal,
                       double* ratio) {
  // The density is (1 - f) / (2 + z^2)^(3/2) + f / (2 reach sqrt(1 + z^2)), kept as a fraction.
  // The second term ends where the far proposals do.
  const Vec farthest = all(std::sinh(kFarReach));
  const auto density = [&](const double* x) HWY_ATTR {
    const Vec z = (load(x) - all(beacon.centre)) * all(1 / beacon.scale);
    const Vec wide = hn::MulAdd(z, z, all(2));
    const Vec near = wide * hn::Sqrt(wide) * all(1 / (1 - kFarShare));
    const Vec far = hn::Sqrt(wide - all(1)) * all(2 * kFarReach / kFarShare);
    return ComplexVec{hn::IfThenZeroElse(hn::Abs(z) > farthest, near) + far, near * far};
  };
  for (std::size_t i = 0; i < kBlock; i += kLanes) {
    const auto [old_above, old_below] = density(current + i);
    const auto [new_above, new_below] = density(proposal + i);
    store(load(ratio + i) + logarithm(old_above * new_below / (old_below * new_above)), ratio + i);
  }
}

void accept_row(const double* uniforms, const double* correction, const double* proposed,
                double* current, double* accepted) {
  for (std::size_t i = 0; i < kBlock; i += kLanes) {
    const Vec ratio = load(proposed + i) - load(current + i) + load(correction + i);
    const auto taken = hn::Log(Doubles(), load(uniforms + i)) < ratio;  // false for NaN
    store(hn::IfThenElseZero(taken, all(1)), accepted + i);
    store(hn::IfThenElse(taken, load(proposed + i), load(current + i)), current + i);
  }
}

void select_row(const double* accepted, const double* proposal, double* row) {
  for (std::size_t i = 0; i < kBlock; i += kLanes) {
    store(hn::IfThenElse(load(accepted + i) > all(0), load(proposal + i), load(row + i)), row + i);
  }
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {
HWY_EXPORT(scale);
HWY_EXPORT(total);
HWY_EXPORT(moment_sums);
HWY_EXPORT(covariance_sums);
HWY_EXPORT(histogram_row);
HWY_EXPORT(gather);
HWY_EXPORT(shrink);
HWY_EXPORT(beacon_proposal);
HWY_EXPORT(beacon_correction);
HWY_EXPORT(accept_row);
HWY_EXPORT(select_row);

void scale_rows(double factor, Rows& rows) { HWY_DYNAMIC_DISPATCH(scale)(factor, rows); }

double sum_row(const double* row) { return HWY_DYNAMIC_DISPATCH(total)(row); }

void add_moment_sums(const double* block, const double* weights, const std::vector<double>& near,
                     ExactSum* sums) {
  HWY_DYNAMIC_DISPATCH(moment_sums)(block, weights, near, sums);
}

void add_covariance_sums(const double* block, const double* weights,
                         const std::vector<double>& mean,
                         const std::vector<std::size_t>& parameters, ExactSum* sums) {
  HWY_DYNAMIC_DISPATCH(covariance_sums)(block, weights, mean, parameters, sums);
}

void add_to_histogram(const double* row, const std::int64_t* masses, double lowest, double highest,
                      std::span<std::uint64_t> histogram) {
  HWY_DYNAMIC_DISPATCH(histogram_row)(row, masses, lowest, highest, histogram);
}

void gather_block(const double* source, const std::int64_t* offsets, std::size_t dimension,
                  double* to) {
  HWY_DYNAMIC_DISPATCH(gather)(source, offsets, dimension, to);
}

void shrink_and_perturb(const Shrinkage& shrinkage, const double* noise, double* row) {
  HWY_DYNAMIC_DISPATCH(shrink)(shrinkage, noise, row);
}

void Beacon::propose(const double* uniforms, double* proposal) const {
  HWY_DYNAMIC_DISPATCH(beacon_proposal)(*this, uniforms, proposal);
}

void Beacon::add_correction(const double* current, const double* proposal, double* ratio) const {
  HWY_DYNAMIC_DISPATCH(beacon_correction)(*this, current, proposal, ratio);
}

void accept(const double* uniforms, const double* correction, const double* proposed,
            double* current, double* accepted) {
  HWY_DYNAMIC_DISPATCH(accept_row)(uniforms, correction, proposed, current, accepted);
}

void take_accepted(const double* accepted, const double* proposal, double* row) {
  HWY_DYNAMIC_DISPATCH(select_row)(accepted, proposal, row);
}

}  // namespace qhl
#endif
