#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/console.hpp"
#include "io/job_file.hpp"
#include "workflow/destination.hpp"
#include "workflow/inputs.hpp"
#include "workflow/inquiry.hpp"

namespace qhl::cli {

enum ExitCode { kDone = 0, kCertificationFailed = 1, kUndecided = 3, kInterrupted = 75 };

/// The command line, parsed.
struct Arguments {
  std::vector<std::string> files;
  std::vector<std::string> assignments;
  std::optional<std::string> seed;
  std::optional<std::string> repeat;
  std::string output;
  bool force = false;
  bool resume = false;
  bool json = false;
  bool quiet = false;
  std::string bit_order = "qhl";
  std::optional<std::uint64_t> shots;
  std::optional<std::uint64_t> experiments;
  std::optional<int> ranks;
  std::string part;
  std::string write_job;
  std::string from;

  [[nodiscard]] bool qiskit_order() const { return bit_order == "qiskit"; }
};

/// What the caller of a command provides.
struct Host {
  const Communicator* ranks;
  Console* console;
  const Texts* texts = nullptr;
  Instrument::Responder device{};  ///< In place of the job's; all ranks have one or none.
};

/// What a command works with. Its calls are collective.
struct Invocation : Host {
  const Arguments* arguments;

  [[nodiscard]] TextFile text(const std::string& path) const;
  /// Of the files after the first; nothing if there are none.
  [[nodiscard]] std::optional<DataSet> data(const JobSpec& job) const;
  /// The first file, with the options that change it.
  [[nodiscard]] JobSpec job() const;
  /// That of a run; or if one is `given`, that, which must be of the same model.
  [[nodiscard]] JobSpec job_for(const ResultFile& run, bool given) const;
  [[nodiscard]] OutputRequest output() const;
  /// Refuses an option's file that is also an input.
  void expect_no_input(const char* option, const std::string& path) const;
  /// With the records of the data files, if there are any.
  [[nodiscard]] RunOptions run_options(const JobSpec& job, RunCommand command) const;
  /// Prints a table, or saves it if -o is given. Collective.
  void deliver(const std::string& table) const;
};

/// Groups of options that a command takes.
enum Takes : unsigned {
  kJob = 1,             ///< --set, --seed
  kOutput = 2,          ///< -o, --force
  kResume = 4,          ///< --resume
  kJson = 8,            ///< --json
  kData = 16,           ///< --bit-order
  kRepeat = 32,         ///< --repeat
  kShots = 64,          ///< --shots
  kRanks = 128,         ///< --ranks
  kPart = 256,          ///< --part
  kWriteJob = 512,      ///< --write-job
  kFrom = 1024,         ///< --from
  kExperiments = 2048,  ///< --experiments
};

struct Command {
  const char* name;
  const char* purpose;
  const char* files;  ///< As in a usage line.
  int least_files;
  int most_files;  ///< 0 for any number.
  unsigned takes;
  const char* example;
  int (*run)(const Invocation&);
};

// One file each.
Command learn_command();
Command fit_command();
Command certify_command();
Command discover_command();
Command study_command();
Command merge_command();
Command plan_command();
Command predict_command();
Command risk_command();
Command check_command();
Command show_command();
Command export_command();
Command compare_command();
Command pack_command();
Command new_command();

/// The shared body of learn, fit and certify.
int run_and_report(const Invocation& invocation, RunCommand command);

}  // namespace qhl::cli
