#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/error.hpp"
#include "io/job/source_text.hpp"
#include "job/job_spec.hpp"

namespace qhl {

/// Text as a TOML string.
std::string text_toml(const std::string& text);

/// A value in a job file that knows its key and line. Asking for the wrong type refuses it.
/// Values live as long as their Document.
class Value {
 public:
  /// "job.toml:14: prior.zx"
  [[nodiscard]] std::string place() const;
  /// "job.toml:14:23: model.hamiltonian", for the byte at an offset in the value's text.
  [[nodiscard]] std::string place(std::size_t offset) const;
  template <typename... Args>
  [[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) const {
    qhl::refuse("{}: {}", place(), fmt::format(format, std::forward<Args>(args)...));
  }
  /// The last part of the dotted key.
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::string toml() const;

  [[nodiscard]] bool is_number() const;
  [[nodiscard]] bool is_text() const;
  [[nodiscard]] bool is_list() const;
  [[nodiscard]] bool is_table() const;

  /// Finite.
  [[nodiscard]] double number() const;
  [[nodiscard]] double number(double lowest, double highest) const;
  [[nodiscard]] double positive() const;
  /// Also takes 1e6.
  [[nodiscard]] std::uint64_t whole(std::uint64_t lowest, std::uint64_t highest) const;
  [[nodiscard]] std::string text() const;
  /// The index of the text among `words`.
  [[nodiscard]] std::size_t choice(const std::vector<std::string>& words) const;
  [[nodiscard]] std::vector<Value> list() const;
  /// Of a list; 0 for any other value.
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] Value at(std::size_t index) const;
  [[nodiscard]] std::array<Value, 2> pair() const;

  /// Of a table, in the order of the file.
  [[nodiscard]] std::vector<Value> entries() const;
  /// Refuses any other key, and names the nearest of these.
  void allow(const std::vector<std::string>& keys) const;
  [[noreturn]] void refuse_key(const Value& entry, const std::string& nearest_key) const;
  [[nodiscard]] std::optional<Value> find(const std::string& key) const;
  [[nodiscard]] Value require(const std::string& key) const;
  /// Adds the key with the TOML value `fallback` if it is absent, so that the document records it.
  [[nodiscard]] Value get(const std::string& key, const std::string& fallback) const;
  /// A table that may be absent, with only the given keys.
  [[nodiscard]] Value section(const std::string& key, const std::vector<std::string>& keys) const;

 private:
  friend class Document;
  struct Node;  // toml++'s, whose headers stay out of this one
  Value(Node* node, const SourceText* file, std::string key, std::string name);
  [[nodiscard]] Value child(Node* node, const std::string& name) const;
  [[noreturn]] void expected(std::string_view what) const;

  Node* node_;
  const SourceText* file_;
  std::string key_;
  std::string name_;
};

/// A parsed job file with its overrides applied.
class Document {
 public:
  explicit Document(const JobSource& source);
  ~Document();

  [[nodiscard]] Value root() const;
  [[nodiscard]] std::string toml() const;
  /// Every value that is not a table.
  [[nodiscard]] Settings settings() const;

 private:
  struct Tree;
  std::unique_ptr<Tree> tree_;
};

}  // namespace qhl
