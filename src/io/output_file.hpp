#pragma once

#include <functional>
#include <optional>
#include <string>

#include "base/file_descriptor.hpp"

namespace qhl {

/// The sole right to write a path, held through a lock on PATH.lock. The system releases the lock
/// when the process dies, so a killed job never blocks its restart. Used by one rank only.
class OutputFile {
 public:
  /// Waits up to `patience` seconds for another holder; nothing if one remains. Throws Fault::io if
  /// the path cannot be written.
  static std::optional<OutputFile> claim(const std::string& path, double patience);
  OutputFile(OutputFile&&) = default;
  OutputFile& operator=(OutputFile&&) = default;
  ~OutputFile();

  [[nodiscard]] const std::string& path() const { return path_; }

  /// Lets `write` fill a temporary file, flushes it to the disk and renames it. Whatever happens,
  /// the path holds either all of the old contents or all of the new.
  void replace(const std::function<void(const std::string& temporary)>& write) const;
  void replace_with_text(const std::string& text) const;

 private:
  OutputFile(std::string path, std::string temporary, FileDescriptor lock)
      : path_(std::move(path)), temporary_(std::move(temporary)), lock_(std::move(lock)) {}

  std::string path_;
  std::string temporary_;
  FileDescriptor lock_;
};

/// Whether anything is at the path, even a broken link.
bool path_exists(const std::string& path);
/// Makes a file's contents durable, or throws Fault::io with the cause.
void flush_file(const std::string& path);
/// Makes the folder's entry for the path durable, where the file system can.
void flush_folder_of(const std::string& path);

}  // namespace qhl
