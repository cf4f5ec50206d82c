#pragma once

#include <algorithm>
#include <optional>
#include <string_view>

// Enums that files and scripts know by name. Beside such an enum stands a function `words_of` that
// takes any of its values and returns all names, in order.
namespace qhl {

template <typename T>
concept Named = requires(T value) {
  words_of(value);
};

template <Named T>
std::string_view word_for(T value) {
  return words_of(value).at(static_cast<std::size_t>(value));
}

template <Named T>
std::optional<T> from_word(std::string_view word) {
  const auto words = words_of(T{});
  const auto found = std::ranges::find(words, word);
  if (found == words.end()) return std::nullopt;
  return static_cast<T>(found - words.begin());
}

}  // namespace qhl
