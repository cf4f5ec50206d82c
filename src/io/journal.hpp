#pragma once

#include <map>

#include "base/file_descriptor.hpp"
#include "model/experiment.hpp"

namespace qhl {

/// A real device's measurements as JSON Lines, each on the disk before it is used. The lines are
/// also a data file. Used by one rank only.
class Journal {
 public:
  /// Reads the entries that are there. A last line that was cut short is dropped.
  Journal(std::string path, const Model& model);

  static std::string path_for(const std::string& result_file) { return result_file + ".journal"; }
  /// The measurement with this number, if it has been made.
  [[nodiscard]] const Record* find(std::uint64_t id) const;
  void append(std::uint64_t id, const Record& record);

 private:
  std::string path_;
  const Model* model_;
  FileDescriptor file_;
  std::map<std::uint64_t, Record> earlier_;
};

/// One line of a journal, without its end. Numbers read back exactly.
std::string journal_line(std::uint64_t id, const Record& record, const Model& model);
std::pair<std::uint64_t, Record> parse_journal_line(const std::string& line, const Model& model);

}  // namespace qhl
