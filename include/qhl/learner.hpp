#pragma once

#include <mpi.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "qhl/data.hpp"
#include "qhl/device.hpp"
#include "qhl/error.hpp"
#include "qhl/job.hpp"

namespace qhl {

/// One rank's share of the weighted particles. The weights of all ranks add up to 1.
struct Particles {
  std::uint64_t first = 0;     ///< The index of its first particle among all.
  std::vector<double> values;  ///< One particle after the other, each in the order of parameters().
  std::vector<double> weights;
};

/// The learning loop, an experiment at a time, with its particles sharded over a communicator.
/// One seed gives the same bits on any number of ranks. Calls are collective unless they say
/// otherwise, and throw Error on all ranks or on none.
///
/// The caller decides when to save: the job's `stop.seconds`, [vote], [study], [risk] and the
/// intervals of [checkpoint] have no effect, and no journal is kept.
class Learner {
 public:
  /// Every rank gives the same job. MPI must be initialised; `ranks` is duplicated. Rank 0's
  /// `device` takes the place of the job's and must outlive the learner; the others' is ignored.
  Learner(const Job& job, MPI_Comm ranks, Device* device = nullptr);
  /// The same, but it chooses its experiments to certify the device, and stops at a verdict.
  static Learner certifier(const Job& job, MPI_Comm ranks, Device* device = nullptr);
  /// These two do what `qhl fit` and `qhl certify` do with data, and return when they are done.
  static Learner fit(const Job& job, MPI_Comm ranks, const Data& data);
  static Learner certify(const Job& job, MPI_Comm ranks, const Data& data);
  Learner(Learner&& other) noexcept;
  Learner& operator=(Learner&& other) noexcept;
  ~Learner();

  /// Chooses one experiment, runs it, and updates the posterior. Returns false, without measuring,
  /// at `stop.experiments` or `stop.variance`. After a device's failure it may be called again.
  bool step();

  /// In place of step(), for a caller who measures: the next experiment, which stays the same until
  /// tell(); nothing where step() would return false.
  std::optional<Experiment> ask();
  /// Updates the posterior with rank 0's measurement. The experiment need not be the one asked for.
  void tell(const Experiment& experiment, const Measurement& measurement);

  /// These five are not collective. The Hamiltonian's parameters come first, in the order of
  /// Experiment::inversion, and then the noise terms that are learned.
  [[nodiscard]] std::vector<std::string> parameters() const;
  [[nodiscard]] std::vector<double> mean() const;
  [[nodiscard]] std::vector<double> standard_deviation() const;
  [[nodiscard]] std::uint64_t experiments() const;
  [[nodiscard]] Particles particles() const;

  /// By rows.
  [[nodiscard]] std::vector<std::vector<double>> covariance() const;
  /// As `qhl learn --json` prints it, with intervals, the test of fit and warnings.
  [[nodiscard]] std::string summary_json() const;
  /// "pass", "fail" or "undecided", on the data so far; empty unless it certifies.
  [[nodiscard]] std::string verdict() const;

  /// Writes a result file atomically. An existing one is an Error unless `replace` is set.
  void save(const std::string& path, bool replace = false) const;
  /// Goes on from a result file of the same job, which any number of ranks may have written.
  void resume(const std::string& path);

 private:
  struct State;
  struct Task;
  Learner(const Job& job, MPI_Comm ranks, const Task& task);
  std::unique_ptr<State> state_;
};

}  // namespace qhl
