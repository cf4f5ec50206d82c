#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace qhl {

inline constexpr std::size_t kMostFileBytes = std::size_t{1} << 30;

/// A user's file, with the name by which messages call it.
struct TextFile {
  std::string name;
  std::string text;                   ///< UTF-8, without a byte-order mark, with \n line ends.
  std::vector<std::string> warnings;  ///< Choices made while decoding.
};

/// Reads a file, unpacks it if it is gzip, and decodes it; "-" is standard input. Not collective. A
/// file that is missing, unreadable, not text or too large is bad input.
TextFile read_text_file(const std::string& path, std::size_t most_bytes = kMostFileBytes);

/// Decodes UTF-8, UTF-16 or UTF-32; other text is taken as Windows-1252, with a warning.
TextFile decode_text(std::string name, std::string bytes);

}  // namespace qhl
