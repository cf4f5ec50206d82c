#include "cli/text_table.hpp"

#include <algorithm>
#include <cmath>

namespace qhl::cli {
namespace {

std::size_t width_of(const std::string& text) {
  return std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xC0) != 0x80; });
}

}  // namespace

std::string aligned(const Table& table) {
  std::vector<std::size_t> widths(table[0].size());
  for (const auto& row : table) {
    for (std::size_t c = 0; c < row.size(); ++c) widths[c] = std::max(widths[c], width_of(row[c]));
  }
  std::string text;
  for (const auto& row : table) {
    for (std::size_t c = 0; c < row.size(); ++c) {
      const std::string padding(widths[c] - width_of(row[c]), ' ');
      if (widths[c] > 0) text += c == 0 ? row[c] + padding : "  " + padding + row[c];
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string to_precision_of(double value, double error) {
  if (!(error > 0)) return fmt::format("{}", value);
  const int place = static_cast<int>(std::floor(std::log10(error))) - 1;
  const double size = std::max(std::abs(value), error);
  if (size >= 1e-5 && size < 1e15 && place <= 0) return fmt::format("{:.{}f}", value, -place);
  const int leading =
      value == 0 ? place : static_cast<int>(std::floor(std::log10(std::abs(value))));
  return fmt::format("{:.{}e}", value, std::clamp(leading - place, 0, 16));
}

std::string with_error(double value, double error) {
  if (!(error > 0)) return fmt::format("{} ± 0", value);
  return to_precision_of(value, error) + " ± " +
         (error < 1e-4 ? fmt::format("{:.1e}", error) : to_precision_of(error, error));
}

}  // namespace qhl::cli
