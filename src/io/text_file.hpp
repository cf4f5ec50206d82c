#pragma once

#include <string>
#include <vector>

namespace qhl {

/// A user's file, with the name by which messages call it.
struct TextFile {
  std::string name;
  std::string text;                   ///< UTF-8, without a byte-order mark, with \n line ends.
  std::vector<std::string> warnings;  ///< Choices made while decoding.
};

/// Reads and decodes a file; "-" is standard input. Not collective. A file that is missing,
/// unreadable, not text or too large is bad input.
TextFile read_text_file(const std::string& path);

}  // namespace qhl
