#include "workflow/destination.hpp"

#include <cstring>
#include <filesystem>

#include "base/error.hpp"
#include "io/journal.hpp"

namespace qhl {
namespace {

// The ranks of a killed job may take a moment to die and release the lock.
constexpr double kPatience = 5;

bool in_use(const std::string& path) {
  return path_exists(path) || path_exists(Journal::path_for(path));
}

// Measurements are never deleted, not even with --force.
void set_journal_aside(const std::string& journal, Observer& observer) {
  int number = 1;
  while (path_exists(fmt::format("{}.{}", journal, number))) ++number;
  const std::string aside = fmt::format("{}.{}", journal, number);
  if (std::rename(journal.c_str(), aside.c_str()) != 0)
    fail(Fault::io, "cannot rename {}: {}", journal, std::strerror(errno));
  observer.note("the earlier measurements are kept in " + aside);
}

}  // namespace

std::string member_path(const std::string& path, std::uint64_t repeat) {
  return std::filesystem::path(path).replace_extension(fmt::format("run{}.h5", repeat)).string();
}

Destination::Destination(const OutputRequest& request, const Communicator& ranks,
                         Observer& observer) {
  if (request.resume && request.path.empty())
    refuse("--resume needs the file to resume, as -o FILE");
  if (request.resume && request.force)
    refuse("--resume keeps the file and --force replaces it; give only one");
  path_ = ranks.from_root([&] {
    claim(request, observer);
    return path_;
  });
  if (request.resume && ranks.max(ranks.is_root() && path_exists(path_) ? 1.0 : 0.0) > 0)
    saved_.emplace(path_, ranks);
}

void Destination::claim(const OutputRequest& request, Observer& observer) {
  for (int number = 1; request.path.empty(); ++number) {
    path_ = number == 1 ? request.stem + ".h5" : fmt::format("{}-{}.h5", request.stem, number);
    if (!in_use(path_) && !in_use(member_path(path_, 0))) file_ = OutputFile::claim(path_, 0);
    if (file_ && !in_use(path_)) return;
    file_.reset();
  }
  path_ = request.path;
  const auto check_free = [&] {
    if (request.force || request.resume || !in_use(path_)) return;
    refuse("{} exists; give --resume to continue it, --force to replace it, or another name",
           path_exists(path_) ? path_ : Journal::path_for(path_));
  };
  check_free();
  file_ = OutputFile::claim(path_, kPatience);
  if (!file_) fail(Fault::io, "cannot write {}: another running job is writing it", path_);
  check_free();
  // A result file is saved before the first measurement. A journal without one is therefore left
  // from another run, and perhaps another device, and must not be replayed.
  if ((request.force || !path_exists(path_)) && path_exists(Journal::path_for(path_)))
    set_journal_aside(Journal::path_for(path_), observer);
}

JobSpec Destination::with_saved_seed(const JobSpec& job) const {
  return saved_ ? with_seed_of(saved_->job(), job) : job;
}

}  // namespace qhl
