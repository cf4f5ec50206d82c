#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "qhl/error.hpp"

namespace qhl {

template <typename... Args>
[[noreturn]] void fail(Fault fault, fmt::format_string<Args...> format, Args&&... args) {
  throw Error(fault, fmt::format(format, std::forward<Args>(args)...));
}

/// Refuses bad input. The message names the value and the rule that it breaks.
template <typename... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
  fail(Fault::bad_input, format, std::forward<Args>(args)...);
}

/// Runs `action`, and puts "`place`: " before the message of any Error that it throws.
template <typename Action>
decltype(auto) located(std::string_view place, const Action& action) {
  try {
    return action();
  } catch (const Error& error) {
    fail(error.fault(), "{}: {}", place, error.what());
  }
}

/// The candidate with the least edit distance to `word`; empty if there is no candidate.
std::string nearest(std::string_view word, const std::vector<std::string>& candidates);

/// "a, b, c", cut short after `most` items.
std::string listed(const std::vector<std::string>& items, std::size_t most = 12);

/// Users' text for a message: in quotes, shortened, with control characters escaped.
std::string quote(std::string_view text);

/// "1.5 GiB".
std::string readable_bytes(double bytes);

}  // namespace qhl
