#include "base/rows.hpp"

#include "base/error.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/rows.cpp"
#include <hwy/foreach_target.h>

#include "base/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

void exponentiate_row(double* row) {
  for (std::size_t i = 0; i < kBlock; i += kLanes) store(exponential(load(row + i)), row + i);
}

void add_row_logarithm(double power, const double* row, double* sum) {
  for (std::size_t i = 0; i < kBlock; i += kLanes) {
    store(hn::MulAdd(all(power), logarithm(load(row + i)), load(sum + i)), sum + i);
  }
}

void add_raised_row_logarithm(double power, std::span<const double> values, double floor,
                              double* sum) {
  for (std::size_t i = 0; i < values.size(); i += kLanes)
    store(hn::MulAdd(all(power), logarithm(load(&values[i]) + all(floor)), load(sum + i)), sum + i);
}

void multiply_row(const double* factors, double* row) {
  for (std::size_t i = 0; i < kBlock; i += kLanes)
    store(load(row + i) * load(factors + i), row + i);
}

void add_scaled_row(double factor, const double* row, double* sum) {
  for (std::size_t i = 0; i < kBlock; i += kLanes)
    store(hn::MulAdd(all(factor), load(row + i), load(sum + i)), sum + i);
}

void add_chosen_rows(const double* rows, std::span<const std::uint8_t> chosen, double* sum) {
  constexpr std::size_t kAtOnce = 8;  // sums that stay in registers
  for (std::size_t i = 0; i < kBlock; i += kAtOnce * kLanes) {
    std::array<Vec, kAtOnce> sums;
    QHL_EACH(k, kAtOnce) sums[k] = load(sum + i + k * kLanes);
    for (const std::size_t row : chosen) {
      QHL_EACH(k, kAtOnce) sums[k] += load(rows + row * kBlock + i + k * kLanes);
    }
    QHL_EACH(k, kAtOnce) store(sums[k], sum + i + k * kLanes);
  }
}

double dot_rows(const double* a, const double* b, std::size_t length) {
  std::array<Vec, 4> sums = {all(0), all(0), all(0), all(0)};
  for (std::size_t i = 0; i < length; i += 4 * kLanes) {
    QHL_EACH(k, 4) {
      sums[k] = hn::MulAdd(load(a + i + k * kLanes), load(b + i + k * kLanes), sums[k]);
    }
  }
  return sum_of((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

void multiply_rows(const double* matrix, std::size_t size, const double* in, double* out) {
  constexpr std::size_t kAtOnce = 8;  // independent sums hide the latency of multiply-add
  for (std::size_t i = 0; i < kBlock; i += kAtOnce * kLanes) {
    for (std::size_t row = 0; row < size; ++row) {
      std::array<Vec, kAtOnce> sums;
#pragma GCC unroll 8
      for (Vec& sum : sums) sum = all(0);
      for (std::size_t column = 0; column <= row; ++column) {
        const Vec entry = all(matrix[row * size + column]);
        QHL_EACH(k, kAtOnce) {
          sums[k] = hn::MulAdd(entry, load(in + column * kBlock + i + k * kLanes), sums[k]);
        }
      }
      QHL_EACH(k, kAtOnce) store(sums[k], out + row * kBlock + i + k * kLanes);
    }
  }
}

void sum_squares(const double* in, std::size_t count, double* out) {
  for (std::size_t i = 0; i < kBlock; i += kLanes) {
    Vec sum = all(0);
    for (std::size_t j = i; j < count * kBlock; j += kBlock)
      sum = hn::MulAdd(load(in + j), load(in + j), sum);
    store(sum, out + i);
  }
}

void rotate_row(const double* angles, double* cosines, double* sines) {
  for (std::size_t i = 0; i < kBlock; i += kSideBySide * kLanes) {
    std::array<Vec, kSideBySide> some;
    QHL_EACH(v, kSideBySide) some[v] = load(angles + i + v * kLanes);
    const std::array<ComplexVec, kSideBySide> phases = turns(some);
    QHL_EACH(v, kSideBySide) {
      store(phases[v].re, cosines + i + v * kLanes);
      store(phases[v].im, sines + i + v * kLanes);
    }
  }
}

std::int64_t compiled_target() { return HWY_TARGET; }

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {
HWY_EXPORT(exponentiate_row);
HWY_EXPORT(add_row_logarithm);
HWY_EXPORT(add_raised_row_logarithm);
HWY_EXPORT(multiply_row);
HWY_EXPORT(add_scaled_row);
HWY_EXPORT(add_chosen_rows);
HWY_EXPORT(dot_rows);
HWY_EXPORT(multiply_rows);
HWY_EXPORT(sum_squares);
HWY_EXPORT(rotate_row);
HWY_EXPORT(compiled_target);

namespace {

const std::vector<std::int64_t>& usable_targets() {
  static const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  return targets;
}

}  // namespace

void rows::exponentiate(double* row) { HWY_DYNAMIC_DISPATCH(exponentiate_row)(row); }

void rows::add_logarithm(double power, const double* row, double* sum) {
  HWY_DYNAMIC_DISPATCH(add_row_logarithm)(power, row, sum);
}

void rows::add_raised_logarithm(double power, std::span<const double> values, double floor,
                                double* sum) {
  HWY_DYNAMIC_DISPATCH(add_raised_row_logarithm)(power, values, floor, sum);
}

void rows::multiply(const double* factors, double* row) {
  HWY_DYNAMIC_DISPATCH(multiply_row)(factors, row);
}

void rows::add_scaled(double factor, const double* row, double* sum) {
  HWY_DYNAMIC_DISPATCH(add_scaled_row)(factor, row, sum);
}

void rows::add_chosen(const double* rows, std::span<const std::uint8_t> chosen, double* sum) {
  HWY_DYNAMIC_DISPATCH(add_chosen_rows)(rows, chosen, sum);
}

double rows::dot(const double* a, const double* b, std::size_t length) {
  return HWY_DYNAMIC_DISPATCH(dot_rows)(a, b, length);
}

void rows::multiply_lower(std::span<const double> matrix, std::size_t size, const double* in,
                          double* out) {
  HWY_DYNAMIC_DISPATCH(multiply_rows)(matrix.data(), size, in, out);
}

void rows::squared_lengths(const double* in, std::size_t count, double* out) {
  HWY_DYNAMIC_DISPATCH(sum_squares)(in, count, out);
}

void rows::rotate(const double* turns, double* cosines, double* sines) {
  HWY_DYNAMIC_DISPATCH(rotate_row)(turns, cosines, sines);
}

std::vector<std::string> rows::instruction_sets() {
  std::vector<std::string> names;
  for (const std::int64_t target : usable_targets()) names.emplace_back(hwy::TargetName(target));
  return names;
}

std::string rows::instruction_set() {
  return hwy::TargetName(HWY_DYNAMIC_DISPATCH(compiled_target)());
}

void rows::use_instruction_set(const std::string& name) {
  for (const std::int64_t target : usable_targets()) {
    if (name == hwy::TargetName(target)) return hwy::SetSupportedTargetsForTest(target);
  }
  refuse("the instruction set {} is not one of {}", quote(name), listed(instruction_sets()));
}

}  // namespace qhl
#endif
