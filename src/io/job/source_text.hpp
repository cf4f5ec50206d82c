#pragma once

#include <string>
#include <vector>

namespace qhl {

/// The text of a TOML file, to find where a character of one of its strings stands.
class SourceText {
 public:
  /// Both count from 1, and columns count characters, not bytes.
  struct Position {
    std::size_t line = 1;
    std::size_t column = 1;
  };

  SourceText() = default;
  SourceText(std::string name, std::string text);

  [[nodiscard]] const std::string& name() const { return name_; }
  /// Of the byte at `offset` in the value of the valid string whose quotes open at `opening`.
  [[nodiscard]] Position in_string(Position opening, std::size_t offset) const;

 private:
  std::string name_;
  std::string text_;
  std::vector<std::size_t> line_starts_;
  // The last string that was found, from which the next on the same line is reached quickly.
  mutable Position last_opening_ = {0, 0};
  mutable std::size_t last_byte_ = 0;
};

}  // namespace qhl
