#include "model/pattern.hpp"

#include "base/error.hpp"

namespace qhl {
namespace {

constexpr std::string_view kFirstMark = "{i}";
constexpr std::string_view kSecondMark = "{j}";

// Calls visit(offset, piece) for each byte of the text, or mark with a number.
template <typename Visit>
void for_pieces(std::string_view text, Instance instance, const Visit& visit) {
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view rest = text.substr(at);
    const int number = rest.starts_with(kFirstMark)    ? instance.i
                       : rest.starts_with(kSecondMark) ? instance.j
                                                       : -1;
    visit(at, number < 0 ? std::string(1, rest[0]) : std::to_string(number));
    at += number < 0 ? 1 : kFirstMark.size();
  }
}

}  // namespace

std::string Instance::label() const {
  if (i < 0) return "";
  return j < 0 ? fmt::format(" (i = {})", i) : fmt::format(" (i = {}, j = {})", i, j);
}

bool is_pattern(std::string_view text) {
  return text.find(kFirstMark) != text.npos || text.find(kSecondMark) != text.npos;
}

std::vector<Instance> instances_of(std::string_view text, int qubits, const Edges& edges) {
  if (!is_pattern(text)) return {Instance()};
  if (text.find(kFirstMark) == text.npos)
    refuse("{{j}} is the other end of an edge, and needs {{i}}; write {{i}} for each qubit");
  std::vector<Instance> instances;
  if (text.find(kSecondMark) == text.npos) {
    for (int q = 0; q < qubits; ++q) instances.push_back({q});
  } else {
    for (const auto& [i, j] : edges) instances.push_back({i, j});
  }
  return instances;
}

std::string instantiate(std::string_view text, Instance instance) {
  std::string result;
  for_pieces(text, instance, [&](std::size_t, const std::string& piece) { result += piece; });
  return result;
}

std::size_t offset_in_pattern(std::string_view text, Instance instance, std::size_t offset) {
  std::size_t written = 0;
  std::size_t found = 0;
  for_pieces(text, instance, [&](std::size_t at, const std::string& piece) {
    if (written <= offset) found = at;
    written += piece.size();
  });
  return offset < written ? found : text.size();
}

}  // namespace qhl
