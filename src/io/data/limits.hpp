#pragma once

#include <cstddef>
#include <cstdint>

// docs/data-files.md lists these limits.
namespace qhl::data {

inline constexpr std::size_t kMostLines = 100'000'000;
/// Of a table's row, with the line breaks inside its quotes.
inline constexpr std::size_t kMostRowBytes = std::size_t{16} << 20;
/// Of a table, or keys of a JSON record with those of its `counts` and `invert`.
inline constexpr std::size_t kMostColumns = 250'000;
inline constexpr std::size_t kMostTitleLines = 1000;
inline constexpr std::size_t kMostTitleBytes = std::size_t{1} << 20;
inline constexpr std::size_t kMostNesting = 32;
/// Distinct settings of a data set, or rows of a plan.
inline constexpr std::size_t kMostSettings = 2'000'000;
/// Of a data set. Past it the timestamps are dropped, and the shots are kept.
inline constexpr std::size_t kMostVisits = 20'000'000;
inline constexpr std::size_t kMostRecordBytes = std::size_t{2} << 30;
/// Of a data set. Every sum of counts is then exact as a double.
inline constexpr std::uint64_t kMostShots = std::uint64_t{1} << 53;

}  // namespace qhl::data
