// include/qhl, in terms of Run.
#include <filesystem>

#include "assess/region.hpp"
#include "qhl/learner.hpp"
#include "workflow/check.hpp"
#include "workflow/destination.hpp"
#include "workflow/inputs.hpp"
#include "workflow/method.hpp"
#include "workflow/run.hpp"
#include "workflow/run_file.hpp"
#include "workflow/run_summary.hpp"

namespace qhl {

Job Job::load(const std::string& path) {
  Job job = from_toml(read_text_file(path).text);
  job.path_ = path;
  return job;
}

Job Job::from_toml(std::string text) {
  Job job;
  job.text_ = std::move(text);
  return job;
}

Job& Job::set(std::string key, std::string value) {
  changes_.emplace_back(std::move(key), std::move(value));
  return *this;
}

struct Learner::State {
  Communicator ranks;
  RunOptions options;
  std::unique_ptr<Run> run;
};

Learner::Learner(const Job& job, MPI_Comm ranks, Device* device)
    : state_(std::make_unique<State>()) {
  state_->ranks = Communicator(ranks);
  JobSource source{job.path_.empty() ? "job" : job.path_,
                   job.text_,
                   std::filesystem::path(job.path_).parent_path(),
                   {}};
  for (const auto& [key, value] : job.changes_)
    source.overrides.push_back({key, value, "Job::set"});
  JobSpec spec = with_method_chosen(share_job(source, state_->ranks), nullptr);
  check_feasible(spec, nullptr, state_->ranks);
  state_->options.instrument.own = device;
  state_->run = std::make_unique<Run>(std::move(spec), state_->ranks, state_->options);
}

Learner::Learner(Learner&& other) noexcept = default;
Learner& Learner::operator=(Learner&& other) noexcept = default;
Learner::~Learner() = default;

bool Learner::step() {
  Run& run = *state_->run;
  const std::size_t before = run.inquiry().trace.size();
  while (run.step()) {
    if (run.inquiry().trace.size() > before) return true;
  }
  if (!run.inquiry().impossibility.empty())
    throw Error(Fault::impossible_data, run.inquiry().impossibility);
  return false;
}

std::vector<std::string> Learner::parameters() const {
  return state_->run->inquiry().job.model.parameter_names();
}

std::vector<double> Learner::mean() const { return state_->run->inquiry().sampler.moments().mean; }

std::vector<double> Learner::standard_deviation() const {
  return state_->run->inquiry().sampler.moments().deviation();
}

std::uint64_t Learner::experiments() const {
  return state_->run->inquiry().sampler.records().size();
}

std::vector<std::vector<double>> Learner::covariance() const {
  return Region(state_->run->inquiry().sampler.cloud(), state_->run->inquiry().job.model.prior,
                mean(), Region::Radius::normal)
      .covariance_matrix()
      .value();
}

std::string Learner::summary_json() const {
  return to_json(summarise(state_->run->inquiry(), StopReason::checkpoint));
}

void Learner::save(const std::string& path, bool replace) const {
  Observer silent;
  const Destination output({path, "qhl", replace, false}, state_->ranks, silent);
  save_run(state_->run->inquiry(), output.file(), StopReason::checkpoint);
}

void Learner::resume(const std::string& path) {
  const ResultFile file(path, state_->ranks);
  auto run = std::make_unique<Run>(with_seed_of(file.job(), state_->run->inquiry().job),
                                   state_->ranks, state_->options);
  resume_run(run->inquiry(), file);
  state_->run = std::move(run);
}

}  // namespace qhl
