#pragma once

#include <memory>

#include "assess/prediction.hpp"
#include "io/job_file.hpp"
#include "io/json.hpp"
#include "io/output_file.hpp"

// The HDF5 file that is both result and checkpoint. Only rank 0 touches it. Particles pass through
// that rank a piece at a time, unless they are so many that they go into shards.
namespace qhl {

namespace hdf5 {
class Reader;
}
struct Shards;

/// Everything of a run but its particles.
struct RunContents {
  const JobSpec* job;
  const Summary* summary;
  const SavedState* state;
  const Trace* trace;
  const std::vector<Record>* records;
  const Prediction* prediction;
  const Cloud* notes = nullptr;  ///< See Sampler::notes().
};

/// `output` is needed on rank 0 only. Collective.
void write_run(const OutputFile* output, const RunContents& run, const Cloud& cloud);

/// Not collective.
void write_study(const OutputFile& output, const JobSpec& job, const StudySummary& summary,
                 const StudyState& state);
void write_risk(const OutputFile& output, const JobSpec& job, const RiskCurve& curve);

/// An open result file whose checksums have been tested. A file that is missing, damaged, not ours
/// or too new is bad input. Calls are collective.
class ResultFile {
 public:
  enum class Kind { run, study, risk };
  ResultFile(std::string path, Communicator ranks);

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] Kind kind() const { return kind_; }
  /// Refuses a file of another kind.
  void expect(Kind kind) const;
  [[nodiscard]] const JobSpec& job() const { return job_; }
  /// JSON: a Summary, StudySummary or RiskCurve.
  [[nodiscard]] std::string summary() const;
  /// JSON: a SavedState or StudyState.
  [[nodiscard]] std::string state() const;

  [[nodiscard]] std::vector<Record> records() const;
  [[nodiscard]] Trace trace() const;
  void read_particles(Cloud& cloud) const;
  /// How many rows of notes the particles have; 0 if none.
  [[nodiscard]] std::size_t note_rows() const;
  void read_notes(Cloud& notes) const;
  /// Writes a copy that holds the particles itself. `output` is needed on rank 0 only, and may be
  /// this file.
  void pack_into(const OutputFile* output) const;

 private:
  void open();
  void find_shards();
  /// Turns a failure to read into what it says of the file.
  void blaming_file(const std::function<void()>& read) const;
  void read_visits(std::vector<Record>& records) const;
  void read_cloud(const std::string& group, Cloud& cloud) const;
  void on_root(const std::function<void()>& read) const;
  [[nodiscard]] std::string text(const std::string& name) const;
  template <typename T>
  [[nodiscard]] std::vector<T> values(const std::string& name) const;

  std::string path_;
  Communicator ranks_;
  std::shared_ptr<hdf5::Reader> reader_;  // on rank 0
  std::shared_ptr<const Shards> shards_;  // null if it has none
  Kind kind_ = Kind::run;
  JobSpec job_;
};

}  // namespace qhl
