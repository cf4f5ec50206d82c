#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

namespace qhl::cli {

using Table = std::vector<std::vector<std::string>>;

/// The first column is aligned left and the others right.
std::string aligned(const Table& table);
/// To the place of the second significant digit of `error`.
std::string to_precision_of(double value, double error);
std::string with_error(double value, double error);

std::string counted(auto count, const char* noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace qhl::cli
