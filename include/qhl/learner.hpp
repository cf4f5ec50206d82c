#pragma once

#include <mpi.h>

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "qhl/device.hpp"
#include "qhl/error.hpp"
#include "qhl/job.hpp"

namespace qhl {

/// The learning loop, an experiment at a time, with its particles sharded over a communicator.
/// One seed gives the same bits on any number of ranks. Calls are collective unless they say
/// otherwise, and throw Error on all ranks or on none.
///
/// It only learns, and the caller decides when to save: the job's `stop.seconds`, [checkpoint],
/// [vote], [certify], [study] and [risk] have no effect, and no journal is kept.
class Learner {
 public:
  /// Every rank gives the same job. MPI must be initialised; `ranks` is duplicated. Rank 0's
  /// `device` takes the place of the job's and must outlive the learner; the others' is ignored.
  Learner(const Job& job, MPI_Comm ranks, Device* device = nullptr);
  Learner(Learner&& other) noexcept;
  Learner& operator=(Learner&& other) noexcept;
  ~Learner();

  /// Chooses one experiment, runs it, and updates the posterior. Returns false, without measuring,
  /// at `stop.experiments` or `stop.variance`. After a device's failure it may be called again.
  bool step();

  /// These four are not collective. The Hamiltonian's parameters come first, in the order of
  /// Experiment::inversion, and then the noise terms that are learned.
  [[nodiscard]] std::vector<std::string> parameters() const;
  [[nodiscard]] std::vector<double> mean() const;
  [[nodiscard]] std::vector<double> standard_deviation() const;
  [[nodiscard]] std::uint64_t experiments() const;

  /// By rows.
  [[nodiscard]] std::vector<std::vector<double>> covariance() const;
  /// As `qhl learn --json` prints it, with intervals, the test of fit and warnings.
  [[nodiscard]] std::string summary_json() const;

  /// Writes a result file atomically. An existing one is an Error unless `replace` is set.
  void save(const std::string& path, bool replace = false) const;
  /// Goes on from a result file of the same job, which any number of ranks may have written.
  void resume(const std::string& path);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace qhl
