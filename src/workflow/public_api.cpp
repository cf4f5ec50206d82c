// include/qhl, in terms of Dialogue.
#include <filesystem>

#include "assess/region.hpp"
#include "device/protocol.hpp"
#include "io/json.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "qhl/learner.hpp"
#include "workflow/dialogue.hpp"
#include "workflow/inputs.hpp"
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

struct Learner::State : Dialogue {
  using Dialogue::Dialogue;
};

struct Learner::Task {
  RunCommand command;
  Device* device;
  const Data* data;

  // The records in memory are read as one more file, so that they get the same checks.
  [[nodiscard]] DataSet read(const JobSpec& job, const Communicator& ranks) const {
    std::string names = ranks.from_root([&] {
      std::string joined;
      for (const std::string& path : data->paths_) joined += path + '\0';
      return joined;
    });
    std::vector<TextFile> files;
    for (; !names.empty(); names.erase(0, names.find('\0') + 1))
      files.push_back(share_text_file(names.substr(0, names.find('\0')), ranks));
    const bool qiskit_order = ranks.max(ranks.is_root() && data->qiskit_order ? 1.0 : 0.0) > 0;
    const std::string lines = ranks.from_root([&] {
      std::string text;
      std::uint64_t id = 0;
      for (const auto& [experiment, counts] : data->records_) {
        if (counts.empty()) continue;
        if (experiment.inversion.size() > job.model.parameters.hamiltonian_size())
          refuse("an inversion has more values than the Hamiltonian has parameters");
        text += journal_line(++id, {experiment, counts, ""}, job.model) + '\n';
      }
      return text;
    });
    if (!lines.empty() && qiskit_order)
      refuse("Data::qiskit_order is for files alone, and records were added");
    if (!lines.empty()) files.push_back({"Data::add", lines, {}});
    return read_data(files, job.model, data_options(job, qiskit_order));
  }
};

Learner::Learner(const Job& job, MPI_Comm ranks, const Task& task) {
  const Communicator group = duplicate(ranks);
  JobSource source{job.path_.empty() ? "job" : job.path_,
                   job.text_,
                   std::filesystem::path(job.path_).parent_path(),
                   {}};
  for (const auto& [key, value] : job.changes_)
    source.overrides.push_back({key, value, "Job::set"});
  source.own_device = group.max(group.is_root() && task.device != nullptr ? 1.0 : 0.0) > 0;
  const JobSpec spec = share_job(source, group);
  RunOptions options;
  options.command = task.command;
  options.instrument.own = task.device;
  if (task.data != nullptr) options.take(task.read(spec, group));
  state_ = std::make_unique<State>(spec, group, std::move(options));
  while (task.data != nullptr && step()) {
  }
}

Learner::Learner(const Job& job, MPI_Comm ranks, Device* device)
    : Learner(job, ranks, Task{RunCommand::learn, device, nullptr}) {}

Learner Learner::certifier(const Job& job, MPI_Comm ranks, Device* device) {
  return {job, ranks, Task{RunCommand::certify, device, nullptr}};
}

Learner Learner::fit(const Job& job, MPI_Comm ranks, const Data& data) {
  return {job, ranks, Task{RunCommand::fit, nullptr, &data}};
}

Learner Learner::certify(const Job& job, MPI_Comm ranks, const Data& data) {
  return {job, ranks, Task{RunCommand::certify, nullptr, &data}};
}

Learner::Learner(Learner&& other) noexcept = default;
Learner& Learner::operator=(Learner&& other) noexcept = default;
Learner::~Learner() = default;

bool Learner::step() { return state_->step(); }

std::optional<Experiment> Learner::ask() {
  const Experiment* next = state_->ask();
  return next != nullptr ? std::optional(*next) : std::nullopt;
}

void Learner::tell(const Experiment& experiment, const Measurement& measurement) {
  state_->tell([&] {
    Measurement checked = measurement;
    check_measurement(checked, experiment);
    if (checked.counts.empty()) refuse("there are no shots");
    Record record{experiment, std::move(checked.counts), ""};
    record.experiment.time = checked.time.value_or(experiment.time);
    if (std::isfinite(checked.timestamp.value_or(NAN))) record.stamp(checked.timestamp.value_or(0));
    return record;
  });
}

Particles Learner::particles() const {
  const Cloud& cloud = state_->inquiry().sampler.cloud();
  Particles own{
      cloud.shard().begin(), {}, {cloud.weights().data(), cloud.weights().data() + cloud.size()}};
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    for (std::size_t p = 0; p < cloud.dimension(); ++p)
      own.values.push_back(cloud.particle(i)[p * kBlock]);
  }
  return own;
}

std::vector<std::string> Learner::parameters() const {
  return state_->inquiry().job.model.parameter_names();
}

std::vector<double> Learner::mean() const { return state_->inquiry().sampler.moments().mean; }

std::vector<double> Learner::standard_deviation() const {
  return state_->inquiry().sampler.moments().deviation();
}

std::uint64_t Learner::experiments() const { return state_->inquiry().sampler.records().size(); }

std::vector<std::vector<double>> Learner::covariance() const {
  return Region(state_->inquiry().sampler.cloud(), state_->inquiry().job.model.prior, mean(),
                Region::Radius::normal)
      .covariance_matrix()
      .value();
}

std::string Learner::summary_json() const {
  return to_json(summarise(state_->inquiry(), StopReason::checkpoint));
}

std::string Learner::verdict() const {
  if (state_->inquiry().state.command != RunCommand::certify) return "";
  return std::string(word_for(state_->conclusion().verdict.value_or(Verdict::undecided)));
}

void Learner::save(const std::string& path, bool replace) const {
  state_->save(path, replace, false);
}

void Learner::resume(const std::string& path) { state_->resume(path); }

}  // namespace qhl
