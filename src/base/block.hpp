#pragma once

#include <array>
#include <cstddef>
#include <new>
#include <vector>

namespace qhl {

/// Particles are stored, keyed, summed and owned in blocks of this many. A block holds one "row"
/// of kBlock doubles per parameter, so that vector lanes run across particles. Changing the number
/// changes every seeded result.
inline constexpr std::size_t kBlock = 128;

inline constexpr std::size_t kAlignment = 64;

template <typename T>
struct AlignedAllocator {
  using value_type = T;
  AlignedAllocator() = default;
  template <typename U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}
  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new (count * sizeof(T), std::align_val_t{kAlignment}));
  }
  void deallocate(T* data, std::size_t /*count*/) {
    ::operator delete (data, std::align_val_t{kAlignment});
  }
  bool operator==(const AlignedAllocator& /*other*/) const { return true; }
};

/// Storage for any number of rows, aligned for the widest vectors.
using Rows = std::vector<double, AlignedAllocator<double>>;

/// One row on the stack.
struct alignas(kAlignment) Row : std::array<double, kBlock> {};

/// Grows scratch space to at least `size` doubles. The contents are unspecified.
inline double* reserve(Rows& scratch, std::size_t size) {
  if (scratch.size() < size) scratch.resize(size);
  return scratch.data();
}

}  // namespace qhl
