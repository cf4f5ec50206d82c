#pragma once

#include "io/result_file.hpp"
#include "workflow/observer.hpp"

namespace qhl {

/// Where the user wants the result.
struct OutputRequest {
  std::string path;  ///< Empty for the first free name of STEM.h5, STEM-2.h5, ...
  std::string stem;
  bool force = false;
  bool resume = false;
};

/// Where one run of a vote is kept, beside the vote's own file.
std::string member_path(const std::string& path, std::uint64_t repeat);

/// The result file of a workflow, claimed before any work starts.
class Destination {
 public:
  /// Refuses an existing file unless it may be replaced or resumed, and fails if the path cannot be
  /// written or another job holds it. Collective.
  Destination(const OutputRequest& request, const Communicator& ranks, Observer& observer);

  [[nodiscard]] const std::string& path() const { return path_; }
  /// Null except on rank 0.
  [[nodiscard]] const OutputFile* file() const { return file_ ? &*file_ : nullptr; }
  /// The earlier contents, the first time and only if they are to be resumed. Letting go of them
  /// frees their disk space once the file is replaced.
  [[nodiscard]] std::optional<ResultFile> take_saved() {
    return std::exchange(saved_, std::nullopt);
  }
  /// The job, with the saved run's seed if it names none.
  [[nodiscard]] JobSpec with_saved_seed(const JobSpec& job) const;

 private:
  void claim(const OutputRequest& request, Observer& observer);

  std::string path_;
  std::optional<OutputFile> file_;
  std::optional<ResultFile> saved_;
};

}  // namespace qhl
