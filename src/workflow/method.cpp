#include "workflow/method.hpp"

#include <algorithm>

#include "io/job_file.hpp"
#include "local/windows.hpp"

namespace qhl {
namespace {

// On fewer qubits a patch is most of the device. Open systems of fewer are out of reach all the
// same.
constexpr int kFewestLocalQubits = 12;
constexpr int kFewestQubitsOutOfReach = 8;
// A full fit takes some ten thousand hypotheses, and so minutes at this cost of each.
constexpr double kSlowOperations = 1e8;
// The full search takes minutes with so many parameters, since its work grows with their cube.
constexpr std::size_t kSlowParameters = 100;
// With more partners a qubit, as where all are coupled alike, no patch is small.
constexpr std::size_t kSparseDegree = 5;

bool is_sparse(const Model& model, std::span<const Record> records) {
  std::size_t ends = 0;
  for (const Qubits& partners : Chip(model, records).partners()) ends += partners.size();
  return ends <= kSparseDegree * model.qubits();
}

bool calls_for_patches(const JobSpec& job, std::span<const Record> records, bool live) {
  const auto fits_patches = [](const Record& record) { return has_marginals(record.experiment); };
  if (std::ranges::none_of(records, fits_patches)) return false;
  const Simulator simulator(job.model, job.likelihood.kernel);
  const auto runs = [&](const Record& record) { return simulator.can_run(record.experiment); };
  if (!std::ranges::all_of(records, runs)) return true;
  if (live || job.model.qubits() < kFewestLocalQubits ||
      !std::ranges::all_of(records, fits_patches) || !is_sparse(job.model, records))
    return false;
  double operations = 0;
  for (const Record& record : records) {
    const Effort effort =
        simulator.effort(record.experiment, static_cast<double>(record.counts.size()));
    // These keep an inversion exact at any time, and cost little at any size.
    if (effort.kernel == "forest" || effort.kernel == "elimination") return false;
    operations += effort.operations;
  }
  return operations > kSlowOperations || job.model.prior.free().size() > kSlowParameters;
}

JobSpec made_local(const JobSpec& job) {
  JobSource source = job.source;
  source.overrides.push_back({"likelihood.method", "local", "the method that qhl chose"});
  return read_job(source);
}

}  // namespace

JobSpec with_method_chosen(const JobSpec& job, const std::vector<Record>* data) {
  if (data != nullptr && has_signals(*data)) {
    if (job.likelihood.local || job.smc.move != SmcOptions::Move::mcmc)
      refuse(R"({}: signals need likelihood.method = "exact" and smc.move = "mcmc")",
             job.source.name);
    return job;
  }
  if (!job.likelihood.may_be_local || job.model.qubits() < kFewestQubitsOutOfReach) return job;
  // A simulated device that the full likelihood cannot reach cannot be simulated either.
  if (data == nullptr && (job.simulates_device() || !job.design.sets_all_controls(job.model)))
    return job;
  std::vector<Record> designed;
  if (data == nullptr)
    designed.push_back({job.design.experiment(job.model, 0, RandomKey(0)), {}, ""});
  if (!calls_for_patches(job, data != nullptr ? *data : designed, data == nullptr)) return job;
  return made_local(job);
}

JobSpec with_method_for_any_terms(const JobSpec& job, const std::vector<Record>& data) {
  const auto fits_patches = [](const Record& record) { return has_marginals(record.experiment); };
  const bool local = job.likelihood.may_be_local && !has_signals(data) &&
                     job.model.qubits() >= kFewestLocalQubits &&
                     std::ranges::all_of(data, fits_patches) && is_sparse(job.model, data);
  return local ? made_local(job) : with_method_chosen(job, &data);
}

}  // namespace qhl
