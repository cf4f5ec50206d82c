#include <algorithm>
#include <numeric>
#include <set>

#include "base/error.hpp"
#include "base/statistics.hpp"
#include "base/version.hpp"
#include "io/result/drives.hpp"
#include "io/result/hdf5.hpp"
#include "io/result/scans.hpp"
#include "io/result/shards.hpp"
#include "io/result_file.hpp"

namespace qhl {
namespace {

using hdf5::Axis;
using hdf5::Writer;

struct Header {
  const JobSpec* job;
  std::string summary;
  std::string state;
};

// Attributes have no checksums, so /state repeats them for our own reading.
void write_file(const OutputFile& output, const Header& header,
                const std::function<void(const Writer&)>& fill) {
  output.replace([&](const std::string& temporary) {
    Writer::create(temporary, [&](const Writer& root) {
      root.attribute("format", kFormat);
      root.attribute("qhl_version", version());
      root.attribute("job", header.job->resolved);
      root.attribute("summary", header.summary);
      const Writer state = root.group("state");
      state.write_text("qhl_version", version());
      state.write_text("job", header.job->resolved);
      state.write_text("summary", header.summary);
      state.write_text("state", header.state);
      fill(root);
    });
  });
}

Axis counting_axis(const Writer& group, const std::string& name, std::size_t size,
                   std::int64_t first) {
  std::vector<std::int64_t> numbers(size);
  std::iota(numbers.begin(), numbers.end(), first);
  return group.axis(name, numbers);
}

Axis parameter_axis(const Writer& group, const Model& model) {
  Axis axis = group.axis("parameter", model.parameter_names());
  group.write("unit", model.parameter_units(), {axis});
  return axis;
}

// Empty unless the Hamiltonian's parameters share a unit.
std::string loss_unit(const Model& model) {
  std::set<std::string> units;
  for (std::size_t p = 0; p < model.parameters.hamiltonian_size(); ++p)
    units.insert(model.parameters[p].unit);
  return units.size() != 1 || units.begin()->empty() ? "" : '(' + *units.begin() + ")^2";
}

void write_trace(const Writer& group, const Trace& trace, const Model& model) {
  const Axis experiment = counting_axis(group, "experiment", trace.size(), 1);
  const Axis parameter = parameter_axis(group, model);
  group.write("mean", trace.mean, {experiment, parameter});
  group.write("std", trace.std, {experiment, parameter});
  group.write("ess", trace.ess, {experiment});
  group.write("log_evidence", trace.log_evidence, {experiment});
  if (!trace.loss.empty()) group.write("loss", trace.loss, {experiment}, loss_unit(model));
  if (!trace.stability.empty()) group.write("stability", trace.stability, {experiment});
}

// A table without any is left unwritten, which reads as zeros and takes no space.
void write_inversions(const Writer& group, const Axis& row, const std::vector<Record>& records,
                      const Model& model) {
  const std::size_t width = model.prior.size();
  const std::uint64_t piece = piece_size(width);
  const hdf5::Handle table = group.reserve("invert", {row, parameter_axis(group, model)}, piece);
  if (std::ranges::all_of(records,
                          [](const Record& record) { return record.experiment.inversion.empty(); }))
    return;
  std::vector<double> rows;
  std::uint64_t written = 0;
  for (const Record& record : records) {
    for (std::size_t k = 0; k < record.rows(); ++k) {
      const std::size_t end = rows.size() + width;
      rows.insert(rows.end(), record.experiment.inversion.begin(),
                  record.experiment.inversion.end());
      rows.resize(end);
      if (end / width < piece && written + end / width < row.size) continue;
      hdf5::write_rows(table, written, rows);
      written += end / width;
      rows.clear();
    }
  }
}

void write_records(const Writer& root, const RunContents& run) {
  const Writer group = root.group("records");
  const std::vector<Record>& records = *run.records;
  const Model& model = run.job->model;
  std::vector<double> time;
  std::map<std::string, std::vector<double>> readings;
  if (!run.prediction->widths.empty()) readings["width"] = run.prediction->widths;
  std::map<std::string, std::vector<std::string>> texts = {
      {"prepare", {}}, {"measure", {}}, {"outcome", {}}};
  std::map<std::string, std::vector<std::int64_t>> numbers = {
      {"count", {}}, {"experiment", {}}, {"inverted", {}}};
  for (std::size_t r = 0; r < records.size(); ++r) {
    const Experiment& experiment = records[r].experiment;
    std::vector<std::pair<std::string, std::uint64_t>> results(records[r].counts.begin(),
                                                               records[r].counts.end());
    for (const Signal& signal : records[r].signals) {
      results.emplace_back("", 0);
      readings["signal"].push_back(signal.value);
      readings["sigma"].push_back(signal.sigma);
    }
    for (const auto& [outcome, count] : results) {
      time.push_back(experiment.time);
      texts["prepare"].push_back(experiment.prepare);
      texts["measure"].push_back(experiment.measure);
      texts["outcome"].push_back(outcome);
      numbers["count"].push_back(static_cast<std::int64_t>(count));
      numbers["experiment"].push_back(static_cast<std::int64_t>(r + 1));
      numbers["inverted"].push_back(experiment.inversion.empty() ? 0 : 1);
    }
  }
  const Axis row = group.bare_axis("record", time.size());
  group.write("time", time, {row}, model.time_unit);
  for (const auto& [name, values] : texts) group.write(name, values, {row});
  for (const auto& [name, values] : numbers) group.write(name, values, {row});
  for (const auto& [name, values] : readings) group.write(name, values, {row});
  write_inversions(group, row, records, model);
  write_drives(root, group, row, records, model);
  if (!run.prediction->probabilities.empty())
    group.write("predicted", run.prediction->probabilities, {row});
}

void write_visits(const Writer& root, const std::vector<Record>& records) {
  std::vector<double> timestamps;
  std::vector<std::string> outcomes;
  std::vector<std::int64_t> counts;
  std::vector<std::int64_t> experiments;
  for (std::size_t r = 0; r < records.size(); ++r) {
    for (const auto& [timestamp, outcome, count] : records[r].visits) {
      timestamps.push_back(timestamp);
      outcomes.push_back(outcome);
      counts.push_back(static_cast<std::int64_t>(count));
      experiments.push_back(static_cast<std::int64_t>(r + 1));
    }
  }
  if (timestamps.empty()) return;
  const Writer group = root.group("visits");
  const Axis row = group.bare_axis("visit", timestamps.size());
  group.write("experiment", experiments, {row});
  group.write("timestamp", timestamps, {row}, "s");
  group.write("outcome", outcomes, {row});
  group.write("count", counts, {row});
}

// Everything but the particles and weights, whose axes it returns.
std::vector<Axis> write_posterior(const Writer& group, const Summary& summary, const Model& model) {
  const Axis particle =
      group.bare_axis("particle", summary.saved_particles.value_or(summary.particles));
  const Axis parameter = parameter_axis(group, model);
  group.write("operator", model.parameters.operators(), {parameter});
  std::vector<std::int64_t> in_hamiltonian(model.parameters.hamiltonian_size(), 1);
  in_hamiltonian.resize(model.parameters.size());
  group.write("in_hamiltonian", in_hamiltonian, {parameter});
  group.write("mean", summary.mean, {parameter});
  if (summary.covariance) {
    std::vector<double> covariance;
    for (const auto& row : *summary.covariance)
      covariance.insert(covariance.end(), row.begin(), row.end());
    group.write("covariance", covariance,
                {parameter, group.axis("parameter_2", summary.parameters)});
  }
  return {particle, parameter};
}

// Counts the cloud as collected, whether or not it could be written.
void write_cloud(const Writer& group, const std::vector<Axis>& axes, const Cloud& cloud,
                 std::size_t& collected) {
  const std::uint64_t rows = piece_size(cloud.dimension());
  const std::array arrays = {group.reserve("particles", axes, rows),
                             group.reserve("weights", {axes[0]}, rows)};
  std::exception_ptr failure;
  collect_particles(cloud, [&](const Piece& piece) {
    try {
      if (failure) return;
      hdf5::write_rows(arrays[0], piece.first, piece.particles);
      hdf5::write_rows(arrays[1], piece.first, piece.weights);
    } catch (...) {
      failure = std::current_exception();
    }
  });
  ++collected;
  if (failure) std::rethrow_exception(failure);
}

// For a file without shards, in the place of one that may have had some.
void write_whole_file(const OutputFile& output, const Header& header,
                      const std::function<void(const Writer&)>& fill) {
  ShardLedger ledger(output.path());
  write_file(output, header, fill);
  ledger.commit(false);
}

bool calls_for_shards(const Cloud& cloud, const JobSpec& job) {
  return cloud.ranks().size() > 1 &&
         cloud.total() * (cloud.dimension() + 1) * sizeof(double) > job.checkpoint.shard_bytes;
}

}  // namespace

void write_run(const OutputFile* output, const RunContents& run, const Cloud& cloud) {
  const Communicator& ranks = cloud.ranks();
  std::vector<NamedCloud> clouds = {{"posterior", &cloud}};
  if (run.notes != nullptr) clouds.emplace_back("notes", run.notes);
  std::optional<ShardLedger> ledger;
  ranks.on_root([&] { ledger.emplace(output->path()); });
  std::optional<Shards> shards;
  if (calls_for_shards(cloud, *run.job))
    shards = write_shards(ledger ? output->path() : "", ledger ? &*ledger : nullptr, clouds);

  // Without shards the other ranks send their particles come what may, so rank 0 must take them
  // even after a failure.
  std::size_t collected = shards ? clouds.size() : 0;
  const auto fill = [&](const Writer& root) {
    const Model& model = run.job->model;
    write_trace(root.group("trace"), *run.trace, model);
    write_records(root, run);
    write_visits(root, *run.records);
    write_scans(root, *run.prediction, model);
    if (shards) shards->describe(root);
    for (const auto& [name, each] : clouds) {
      const Writer group = root.group(name);
      const std::vector<Axis> axes = each == &cloud
                                         ? write_posterior(group, *run.summary, model)
                                         : std::vector{group.bare_axis("particle", each->total()),
                                                       group.bare_axis("row", each->dimension())};
      shards ? shards->link(group, name, axes) : write_cloud(group, axes, *each, collected);
    }
  };
  std::exception_ptr failure;
  try {
    if (ledger) {
      write_file(*output, {run.job, to_json(*run.summary), to_json(*run.state)}, fill);
      ledger->commit(shards.has_value());
    }
  } catch (...) {
    failure = std::current_exception();
  }
  for (const NamedCloud& rest : std::span(clouds).subspan(collected))
    collect_particles(*rest.second, [](const Piece& /*piece*/) {});
  ledger.reset();
  ranks.agree([&] {
    if (failure) std::rethrow_exception(failure);
  });
}

void write_study(const OutputFile& output, const JobSpec& job, const StudySummary& summary,
                 const StudyState& state) {
  const std::size_t count = job.study.points.size() * job.study.trials;
  std::size_t longest = 0;
  std::size_t widest = 0;
  for (const Trial& trial : state.trials) {
    longest = std::max(longest, trial.loss.size());
    widest = std::max(widest, trial.ranks.size());
  }
  std::vector<double> loss(count * longest, NAN);
  std::vector<double> ranks(count * widest, NAN);
  std::map<std::string, std::vector<double>> numbers;
  std::map<std::string, std::vector<std::string>> texts;
  for (const char* name : {"gamma", "final_loss", "variance", "experiments", "covered", "lost",
                           "adequate", "simulator_calls", "cramer_rao"})
    numbers[name].assign(count, NAN);
  for (const char* name : {"stop_reason", "failure", "verdict"}) texts[name].resize(count);
  for (const Trial& trial : state.trials) {
    const std::size_t k = trial.index;
    std::copy(trial.loss.begin(), trial.loss.end(), loss.data() + k * longest);
    std::copy(trial.ranks.begin(), trial.ranks.end(), ranks.data() + k * widest);
    texts["stop_reason"][k] = word_for(trial.stop_reason);
    texts["failure"][k] = trial.failure;
    if (trial.verdict) texts["verdict"][k] = word_for(*trial.verdict);
    numbers["experiments"][k] = static_cast<double>(trial.loss.size());
    numbers["covered"][k] = trial.covered ? 1 : 0;
    numbers["lost"][k] = trial.lost() ? 1 : 0;
    if (!trial.failure.empty()) continue;
    numbers["gamma"][k] = decay_exponent(trial.loss);
    numbers["final_loss"][k] = trial.final_loss;
    numbers["variance"][k] = trial.variance;
    numbers["cramer_rao"][k] = trial.cramer_rao.value_or(NAN);
    numbers["adequate"][k] = trial.adequate ? 1 : 0;
    numbers["simulator_calls"][k] = trial.simulator_calls;
  }
  write_whole_file(output, {&job, to_json(summary), to_json(state)}, [&](const Writer& root) {
    const Writer group = root.group("study");
    const Axis point = counting_axis(group, "point", job.study.points.size(), 0);
    const Axis trial = counting_axis(group, "trial", job.study.trials, 0);
    group.write("loss", loss, {point, trial, counting_axis(group, "experiment", longest, 1)},
                loss_unit(job.model));
    group.write("rank", ranks, {point, trial, counting_axis(group, "free_parameter", widest, 0)});
    for (const auto& [name, values] : numbers) group.write(name, values, {point, trial});
    for (const auto& [name, values] : texts) group.write(name, values, {point, trial});
  });
}

void write_risk(const OutputFile& output, const JobSpec& job, const RiskCurve& curve) {
  write_whole_file(output, {&job, to_json(curve), "{}"}, [&](const Writer& root) {
    const Writer group = root.group("risk");
    const Axis time = group.axis("time", curve.time, job.model.time_unit);
    group.write("risk", curve.risk, {time}, loss_unit(job.model));
    group.write("mean_squared_error", curve.mean_squared_error, {time}, loss_unit(job.model));
  });
}

}  // namespace qhl
