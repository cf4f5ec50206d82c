#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

namespace qhl {

/// A sum of doubles whose bits do not depend on the order or grouping of its terms.
///
/// Terms are cut into 32-bit digits at fixed binary positions, and the three highest positions
/// that any term reaches are added as integers without carries. The largest term is kept whole, and
/// each other term to within one unit in the last place of the largest. It holds 2^31 terms.
class ExactSum {
 public:
  void add(double term) {
    const auto bits = std::bit_cast<std::uint64_t>(term);
    const auto exponent = static_cast<std::int64_t>(bits >> 52 & 0x7FF);
    if (exponent == 0) return;  // zero, or too small to matter
    const std::uint64_t mantissa = (bits & ((1ULL << 52) - 1)) | 1ULL << 52;
    const std::int64_t shift = exponent % 32;
    const std::uint64_t upper = mantissa >> (32 - shift);
    const std::int64_t sign = 1 - 2 * static_cast<std::int64_t>(bits >> 63);
    ExactSum other;
    other.position_ = exponent == 0x7FF ? kNotFinite : exponent / 32;
    other.digits_ = {sign * static_cast<std::int64_t>(mantissa << shift & 0xFFFFFFFF),
                     sign * static_cast<std::int64_t>(upper & 0xFFFFFFFF),
                     sign * static_cast<std::int64_t>(upper >> 32)};
    if (other.position_ != position_) return add(other);
    for (std::size_t k = 0; k < digits_.size(); ++k)
      digits_[k] += other.digits_[k];  // the usual case
  }

  void add(ExactSum other) {
    if (other.position_ > position_) std::swap(*this, other);
    const auto gap = static_cast<std::size_t>(position_ - other.position_);
    for (std::size_t k = gap; k < digits_.size(); ++k) digits_[k - gap] += other.digits_[k];
  }

  /// NaN if any term was not finite.
  [[nodiscard]] double value() const {
    if (position_ == kNotFinite) return NAN;
    constexpr __int128_t kBase = __int128_t{1} << 32;
    const __int128_t whole = (digits_[2] * kBase + digits_[1]) * kBase + digits_[0];
    return std::ldexp(static_cast<double>(whole), static_cast<int>(32 * position_ - 1075));
  }

 private:
  static constexpr std::int64_t kNotFinite = 1000;
  std::int64_t position_ = 0;  // of the lowest digit
  std::array<std::int64_t, 3> digits_{};
};

}  // namespace qhl
