#pragma once

#include <span>
#include <string_view>

namespace qhl::cli {

/// A job of jobs/recipes, with its simulated data.
struct Recipe {
  std::string_view name;
  std::string_view job;  ///< Its first line is a comment that says what it is for.
  std::string_view data;
};

/// They are compiled in, so that they are wherever the program is.
std::span<const Recipe> recipes();

}  // namespace qhl::cli
