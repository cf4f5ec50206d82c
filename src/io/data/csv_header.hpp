#pragma once

#include <string>
#include <vector>

#include "io/data/vocabulary.hpp"
#include "io/text_file.hpp"

namespace qhl::data {

struct CsvHeader {
  std::size_t line = 0;  ///< Counted from 1.
  char separator = ',';
  bool commented = false;  ///< Behind a "#", as NumPy and gnuplot write it.
  std::vector<std::string> names;
};

/// Finds the header below any titles and comments, and with it the separator: the line above the
/// data that names the most known columns. Refuses a file that has none, or has data above it.
CsvHeader find_header(const TextFile& file, const Vocabulary& vocabulary);

}  // namespace qhl::data
