#include "io/output_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <random>
#include <thread>

#include "base/error.hpp"
#include "base/stopwatch.hpp"

namespace qhl {
namespace {

[[noreturn]] void cannot_write(const std::string& path, const std::string& cause) {
  fail(Fault::io, "cannot write {}: {}", path, cause);
}

bool still_linked(const FileDescriptor& file, const std::string& path) {
  struct stat held {};
  struct stat named {};
  return fstat(file.get(), &held) == 0 && stat(path.c_str(), &named) == 0 &&
         held.st_ino == named.st_ino;
}

// Those of killed jobs. Should one belong to a job that runs, its save fails and spoils nothing.
void remove_private_temporaries(const std::filesystem::path& target) {
  const std::string stem = target.filename().string() + '.';
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(
           target.has_parent_path() ? target.parent_path() : ".", ignored)) {
    const std::string name = entry.path().filename();
    const std::size_t end = name.find_first_not_of("0123456789abcdef", stem.size());
    if (name.starts_with(stem) && end != std::string::npos && end > stem.size() &&
        name.substr(end) == ".tmp")
      std::filesystem::remove(entry.path(), ignored);
  }
}

}  // namespace

void flush_file(const std::string& path) {
  const FileDescriptor written(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!written.is_open() || fsync(written.get()) != 0) fail(Fault::io, "{}", std::strerror(errno));
}

bool path_exists(const std::string& path) {
  struct stat status {};
  return lstat(path.c_str(), &status) == 0;
}

void flush_folder_of(const std::string& path) {
  const std::string folder = std::filesystem::path(path).parent_path();
  const FileDescriptor descriptor(
      open(folder.empty() ? "." : folder.c_str(), O_RDONLY | O_CLOEXEC));
  if (descriptor.is_open()) fsync(descriptor.get());
}

std::optional<OutputFile> OutputFile::claim(const std::string& path, double patience) {
  // Renaming would replace a link, or a device such as /dev/null, instead of writing to it.
  std::error_code ignored;
  if (std::filesystem::exists(path, ignored) && !std::filesystem::is_regular_file(path, ignored))
    cannot_write(path, "it is not a regular file");
  const std::filesystem::path resolved = std::filesystem::canonical(path, ignored);
  const std::string target =
      !resolved.empty() && std::filesystem::is_symlink(path, ignored) ? resolved.string() : path;

  const std::string lock_path = target + ".lock";
  for (const Stopwatch clock;;) {
    FileDescriptor lock(open(lock_path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
    if (!lock.is_open()) cannot_write(path, std::strerror(errno));
    if (flock(lock.get(), LOCK_EX | LOCK_NB) == 0) {
      // The last holder may have removed the file between our opening and locking it.
      if (still_linked(lock, lock_path))
        return OutputFile(target, target + ".tmp", std::move(lock));
    } else if (errno != EWOULDBLOCK) {
      // This file system has no locks. A private temporary name still keeps the file whole.
      remove_private_temporaries(target);
      return OutputFile(target, fmt::format("{}.{:x}.tmp", target, std::random_device()()),
                        std::move(lock));
    } else if (clock.seconds() >= patience) {
      return std::nullopt;
    } else {
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
  }
}

OutputFile::~OutputFile() {
  if (!lock_.is_open() || !still_linked(lock_, path_ + ".lock")) return;
  unlink(temporary_.c_str());
  unlink((path_ + ".lock").c_str());
}

void OutputFile::replace(const std::function<void(const std::string&)>& write) const {
  // If the folder was removed and made anew, the path may belong to another job by now.
  const auto check_lock = [&] {
    if (still_linked(lock_, path_ + ".lock")) return;
    cannot_write(path_,
                 std::strerror(ENOENT) + std::string(" (its folder or its lock was removed)"));
  };
  check_lock();
  try {
    // A killed writer may still hold the old temporary file open.
    unlink(temporary_.c_str());
    write(temporary_);
    check_lock();
    flush_file(temporary_);
    if (rename(temporary_.c_str(), path_.c_str()) != 0) fail(Fault::io, "{}", std::strerror(errno));
  } catch (const Error& error) {
    check_lock();
    // HDF5 may keep a failed file open, so its space is freed first.
    [[maybe_unused]] const int emptied = truncate(temporary_.c_str(), 0);
    unlink(temporary_.c_str());
    cannot_write(
        path_,
        error.what() + std::string(path_exists(path_) ? "; its earlier contents are whole" : ""));
  }
  flush_folder_of(path_);
}

void OutputFile::replace_with_text(const std::string& text) const {
  replace([&](const std::string& temporary) {
    std::ofstream file(temporary, std::ios::binary);
    file << text;
    file.close();  // on a network file system, a full quota may show only here
    if (!file) fail(Fault::io, "{}", std::strerror(errno));
  });
}

}  // namespace qhl
