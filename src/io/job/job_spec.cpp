#include "io/job_file.hpp"

#include <algorithm>
#include <limits>
#include <random>

#include "assess/region.hpp"
#include "base/statistics.hpp"
#include "io/job/control_tables.hpp"
#include "io/job/data_keys.hpp"
#include "io/job/inquiry_tables.hpp"
#include "io/job/lab_tables.hpp"
#include "io/job/model_tables.hpp"

namespace qhl {
namespace {

constexpr std::uint64_t kMostParticles = std::uint64_t{1} << 37;  // ExactSum holds 2^31 blocks
constexpr std::uint64_t kMostCount = 1'000'000'000'000'000;
// They give the law of a local fit's chi-square.
constexpr std::size_t kFewestReplicas = 1000;
constexpr std::size_t kMostPoints = 100'000;

std::vector<std::string> read_command(const Value& value) {
  if (!value.is_list() || value.list().empty()) {
    value.refuse(
        R"(the value {} must be a list of words, such as ["python3", "lab.py"]; no shell is involved)",
        value.toml());
  }
  std::vector<std::string> words;
  for (const Value& word : value.list()) words.push_back(word.text());
  return words;
}

void read_likelihood(const Value& root, JobSpec& job) {
  using Method = LikelihoodOptions::Method;
  const Value table =
      root.section("likelihood", {"method", "samples", "tolerance", "sigma", "command", "kernel",
                                  "update_error", "patch_qubits"});
  LikelihoodOptions& options = job.likelihood;
  const auto command = table.find("command");
  options.may_be_local = !command && !table.find("method");
  const Value method = table.get("method", command ? "sampled" : "exact");
  // The last two are exact as well.
  const std::size_t choice =
      method.choice({"exact", "sampled", "adaptive", "gaussian", "full", "local"});
  options.method = choice < 4 ? static_cast<Method>(choice) : Method::exact;
  options.local = method.text() == "local";
  if (const auto value = table.find("patch_qubits")) options.patch_qubits = value->whole(1, 64);
  const auto wanted = [&](Method user, const char* key, const char* fallback) {
    return options.method == user ? table.get(key, fallback) : table.find(key);
  };
  if (const auto value = wanted(Method::sampled, "samples", "100"))
    options.samples = value->whole(1, 1'000'000'000'000);
  if (const auto value = wanted(Method::adaptive, "tolerance", "0.05"))
    options.tolerance = value->number(1e-6, 0.5);
  if (const auto value = wanted(Method::gaussian, "sigma", "0.1"))
    options.sigma = value->number(0, 1);
  if (const auto value = table.find("kernel"))
    options.kernel = kKernelNames[value->choice(kKernelNames)];
  if (const auto value = table.find("update_error")) job.update_error = value->number(1e-6, 2);
  if (!command) return;
  job.simulator_command = read_command(*command);
  if (options.method == Method::exact || options.method == Method::gaussian) {
    method.refuse("{} contradicts likelihood.command, which gives shots; use sampled or adaptive",
                  method.toml());
  }
}

// A single character stands for all qubits.
template <typename Check>
std::string read_setting(const Value& value, const Model& model, const Check& check) {
  std::string text = value.is_number() && (value.toml() == "0" || value.toml() == "1")
                         ? value.toml()
                         : value.text();
  if (text.size() == 1 && !model.states.contains(text)) text.assign(model.qubits(), text[0]);
  if (text != kAny) located(value.place(), [&] { check(model, text); });
  return text;
}

void read_experiment(const Value& root, JobSpec& job) {
  const Value table = root.section(
      "experiment", {"protocol", "prepare", "measure", "shots", "design", "min_time", "max_time",
                     "time_step", "controls", "decoupling", "menu", "goal", "overhead"});
  DesignOptions& design = job.design;
  const Value protocol = table.get("protocol", "iqle");
  design.inverts = protocol.choice({"iqle", "qle", "cle"}) == 0;
  if (protocol.text() == "cle" && !job.likelihood.exact()) {
    protocol.refuse(
        "cle computes likelihoods exactly, which contradicts likelihood.method = {}; use qle",
        root.require("likelihood").require("method").toml());
  }
  design.prepare = read_setting(table.get("prepare", "+"), job.model, check_prepare);
  design.measure = read_setting(table.get("measure", "X"), job.model, check_measure);
  read_design_controls(table, job.model, design);
  design.shots = table.get("shots", job.likelihood.local ? "100" : "1").whole(1, kMostCount);
  design.method = static_cast<DesignOptions::Method>(
      table.get("design", job.likelihood.exact() ? "optimal" : "pgh").choice({"optimal", "pgh"}));
  if (const auto value = table.find("min_time")) design.min_time = value->number(0, HUGE_VAL);
  if (const auto value = table.find("max_time")) {
    design.max_time = value->positive();
    if (design.max_time < design.min_time)
      value->refuse("{} is below min_time = {}", design.max_time, design.min_time);
  }
  if (const auto value = table.find("time_step")) {
    design.time_step = value->number(0, HUGE_VAL);
    const double steps = design.allowed_time(0) / design.time_step;
    if (design.time_step > 0 &&
        (steps < 0.5 || std::abs(steps - std::round(steps)) > 1e-6 + 1e-15 * steps)) {
      value->refuse("no multiple of {} lies between min_time = {} and max_time = {}",
                    design.time_step, design.min_time, design.max_time);
    }
  }
  read_design_aims(table, job);
}

void read_smc(const Value& root, JobSpec& job) {
  const Value table = root.section("smc", {"particles", "move", "a", "threshold"});
  const Value move = table.get("move", job.likelihood.exact() ? "mcmc" : "liu-west");
  job.smc.move = static_cast<SmcOptions::Move>(move.choice({"mcmc", "liu-west"}));
  const bool metropolis = job.smc.move == SmcOptions::Move::mcmc;
  if (metropolis && !job.likelihood.exact())
    move.refuse(
        "mcmc needs likelihood.method = \"exact\"; use liu-west with estimated likelihoods");
  const std::size_t free = job.model.prior.free().size();
  const bool local = job.likelihood.local;
  if (local && !metropolis) move.refuse("the local likelihood moves no particles; leave this out");
  job.likelihood.may_be_local &= metropolis;
  // Those of a local fit are independent draws, and need only give a covariance.
  const Value particles = table.get(
      "particles",
      std::to_string(std::max<std::size_t>(metropolis ? 4000 : 10000, local ? 0 : 50 * free)));
  job.smc.particles = particles.whole(2, kMostParticles);
  if (const std::size_t fewest = std::max(kFewestReplicas, 2 * std::min(free, kMostCovariances));
      local && job.smc.particles < fewest) {
    particles.refuse("{} particles are too few for this local fit; use {} or more",
                     job.smc.particles, fewest);
  }
  if (!local && job.smc.particles <= free) {
    particles.refuse("{} particles cannot span {} parameters; use {} or more", job.smc.particles,
                     free, 100 * free);
  }
  job.smc.a = table.get("a", "0.9").number(0, 1);
  job.smc.threshold = table.get("threshold", "0.5").number(0, 1);
}

void read_limits(const Value& root, JobSpec& job) {
  const Value stop = root.section("stop", {"experiments", "variance", "seconds"});
  job.stop.experiments = stop.get("experiments", "200").whole(0, kMostCount);
  if (const auto value = stop.find("variance")) job.stop.variance = value->number(0, HUGE_VAL);
  if (const auto value = stop.find("seconds")) job.stop.seconds = value->positive();
  const Value checkpoint =
      root.section("checkpoint", {"seconds", "experiments", "final_particles", "shard_bytes"});
  if (const auto value = checkpoint.find("shard_bytes"))
    job.checkpoint.shard_bytes = value->whole(0, kMostCount);
  if (const auto value = checkpoint.find("seconds"))
    job.checkpoint.seconds = value->number(0, HUGE_VAL);
  if (const auto value = checkpoint.find("experiments"))
    job.checkpoint.experiments = value->whole(1, kMostCount);
  if (const auto value = checkpoint.find("final_particles"))
    job.checkpoint.final_particles = value->whole(kBlock, 100'000);  // every rank holds the draws
  if (const auto value = root.section("vote", {"runs"}).find("runs"))
    job.vote_runs = value->whole(1, 1000);
}

void read_device(const Value& root, JobSpec& job) {
  const Value table = root.require("device");
  DeviceOptions& device = job.device;
  if (const auto value = table.find("timeout")) device.timeout = value->positive();
  if (const auto command = table.find("command")) {
    device.command = read_command(*command);
    for (const char* key : {"truth", "extra", "noise", "drift"}) {
      if (const auto value = table.find(key))
        value->refuse("this describes a simulated device, which contradicts device.command");
    }
  }
}

// One number for all of the Hamiltonian's parameters, or a table of them.
std::vector<std::optional<Value>> per_parameter(const Value& value, const Model& model) {
  const std::vector<std::string>& names = model.parameters.hamiltonian_names();
  if (value.is_table()) return by_parameter(value, model, names, names.size());
  return {names.size(), value};
}

void read_tolerances(const Value& table, const JobSpec& job, CertifyOptions& options) {
  if (job.model.parameters.hamiltonian_size() == 0)
    table.refuse("the Hamiltonian has no parameter to certify");
  const auto targets = per_parameter(table.require("target"), job.model);
  const auto tolerances = per_parameter(table.require("tolerance"), job.model);
  for (std::size_t p = 0; p < targets.size(); ++p) {
    const Marginal& prior = job.model.prior[p];
    const std::string& name = job.model.parameters[p].name;
    if (!targets[p] && prior.kind != Marginal::Kind::pinned)
      table.require("target").refuse("{} has no target; give it one, or give a default", name);
    if (!tolerances[p])
      table.require("tolerance")
          .refuse("{} has no tolerance; give it one, or give a default", name);
    const double target = options.target.emplace_back(targets[p] ? targets[p]->number() : prior.a);
    const double tolerance = options.tolerance.emplace_back(tolerances[p]->positive());
    if (target + tolerance < prior.lowest || target - tolerance > prior.highest) {
      targets[p]->refuse(
          "the target {} of {} is outside its prior, [{}, {}], so no device could pass", target,
          name, prior.lowest, prior.highest);
    }
  }
}

CertifyOptions read_certify(const Value& table, const JobSpec& job) {
  table.allow({"target", "tolerance", "confidence", "other_terms", "require"});
  CertifyOptions options;
  if (const auto ranges = table.find("require"))
    options.require = read_required_ranges(*ranges, job);
  if (options.require.empty() || table.find("target") || table.find("tolerance"))
    read_tolerances(table, job, options);
  if (const auto limit = table.find("other_terms")) options.other_terms = limit->positive();
  const Value confidence = table.get("confidence", "0.99");
  options.confidence = confidence.number(0.5, 1 - 1e-9);
  if (const double needed = std::round(10 / (1 - options.confidence));
      static_cast<double>(job.smc.particles) < needed / 10) {
    confidence.refuse("{} particles cannot resolve a confidence of {}; raise smc.particles to {}",
                      job.smc.particles, options.confidence, needed);
  }
  return options;
}

// A quoted "model.qubits" and a nested model.qubits name the same key.
void collect_axes(const Value& table, const std::string& prefix,
                  std::vector<std::pair<std::string, Value>>& axes) {
  for (const Value& entry : table.entries()) {
    const std::string key = prefix + entry.name();
    if (key.starts_with("study")) entry.refuse("a study cannot vary its own settings");
    if (entry.is_table() && entry.name().find('.') == std::string::npos && prefix.empty()) {
      collect_axes(entry, key + '.', axes);
    } else {
      axes.emplace_back(key, entry);
    }
  }
}

void read_study(const Value& table, JobSpec& job) {
  table.allow({"trials", "sweep", "points", "windows"});
  StudyOptions& study = job.study;
  study.given = true;
  study.trials = table.get("trials", "100").whole(1, 10'000'000);
  if (const auto points = table.find("points")) {
    if (points->list().empty()) points->refuse("the list of points is empty");
    study.points.clear();
    for (const Value& point : points->list()) {
      std::vector<std::pair<std::string, Value>> changes;
      collect_axes(point, "", changes);
      Point& added = study.points.emplace_back();
      for (const auto& [key, value] : changes) added.push_back({key, value.toml(), value.place()});
    }
  }
  std::vector<std::pair<std::string, Value>> axes;
  if (const auto sweep = table.find("sweep")) collect_axes(*sweep, "", axes);
  for (const auto& [key, values] : axes) {
    if (values.list().empty()) values.refuse("a sweep needs at least one value");
    if (study.points.size() * values.list().size() > kMostPoints)
      values.refuse("a study is limited to {} points", kMostPoints);
    std::vector<Point> product;
    for (const Point& point : study.points) {
      for (const Value& value : values.list())
        product.emplace_back(point).push_back({key, value.toml(), value.place()});
    }
    study.points = std::move(product);
  }
  const auto windows = table.find("windows");
  for (const Value& window : windows ? windows->list() : std::vector<Value>()) {
    const std::uint64_t first = window.pair()[0].whole(1, kMostCount);
    study.windows.push_back({first, window.pair()[1].whole(first + 1, kMostCount)});
  }
}

void read_risk(const Value& table, JobSpec& job) {
  table.allow({"times", "invert"});
  const auto times = table.find("times");
  if (times && times->is_list()) {
    if (times->list().empty()) times->refuse("the list of times is empty");
    for (const Value& time : times->list()) job.risk.times.push_back(time.number(0, HUGE_VAL));
  } else if (times) {
    times->allow({"from", "to", "count"});
    const double from = times->get("from", "0").number(0, HUGE_VAL);
    const double to = times->require("to").number(from, HUGE_VAL);
    job.risk.times = evenly_spaced(from, to, times->get("count", "201").whole(1, 1'000'000));
  }
  if (const auto invert = table.find("invert")) {
    for (const auto& value : per_parameter(*invert, job.model))
      job.risk.inversion.push_back(value ? value->number() : 0);
  }
}

template <typename Matters>
std::optional<std::string> difference_among(const JobSpec& saved, const JobSpec& now,
                                            const Matters& matters) {
  std::map<std::string, std::array<std::string, 2>> values;
  for (const auto& [key, value] : saved.settings) values[key][0] = value;
  for (const auto& [key, value] : now.settings) values[key][1] = value;
  for (const auto& [key, both] : values) {
    if (both[0] == both[1] || !matters(key, !both[0].empty() && !both[1].empty())) continue;
    const auto shown = [](const std::string& value) {
      return value.empty() ? "not set" : value.substr(0, 200);
    };
    return fmt::format("{} is {} there and {} here", key, shown(both[0]), shown(both[1]));
  }
  if (saved.model.parameter_names() != now.model.parameter_names())
    return "the model's parameters are in another order";
  return std::nullopt;
}

}  // namespace

Override parse_override(const std::string& assignment) {
  const std::size_t equals = assignment.find('=');
  if (equals == std::string::npos)
    refuse("--set {}: write it as key=value, such as smc.particles=20000", assignment);
  return {assignment.substr(0, equals), assignment.substr(equals + 1), "--set " + assignment};
}

JobSpec read_job(const JobSource& source) {
  const Document document(source);
  const Value root = document.root();
  root.allow({"seed", "model", "states", "prior", "noise", "experiment", "likelihood", "smc",
              "stop", "checkpoint", "device", "vote", "certify", "study", "risk", "data",
              "discover", "derived", "drift"});
  JobSpec job;
  job.source = source;
  job.seed = root.get("seed", std::to_string(source.spare_seed))
                 .whole(0, std::numeric_limits<std::int64_t>::max());
  read_model(root, job);
  job.data = read_data_table(root, job.model);
  read_likelihood(root, job);
  read_experiment(root, job);
  read_smc(root, job);
  read_limits(root, job);
  read_device(root, job);
  if (const auto table = root.find("certify")) job.certify = read_certify(*table, job);
  if (const auto table = root.find("study")) read_study(*table, job);
  if (const auto table = root.find("risk")) read_risk(*table, job);
  read_drift(root, job);
  job.resolved = document.toml();
  job.settings = document.settings();
  return job;
}

JobSpec with_seed_of(const JobSpec& saved, const JobSpec& job) {
  JobSource source = job.source;
  source.spare_seed = saved.seed;
  return read_job(source);
}

JobSpec job_at_point(const JobSpec& job, std::size_t point) {
  JobSource source = job.source;
  source.spare_seed = job.seed;
  const Point& changes = job.study.points[point];
  source.overrides.insert(source.overrides.end(), changes.begin(), changes.end());
  return read_job(source);
}

std::optional<std::string> first_difference(const JobSpec& saved, const JobSpec& now) {
  const auto matters = [](const std::string& key, bool in_both) {
    return !key.starts_with("stop.") && !key.starts_with("checkpoint.") &&
           key != "device.timeout" && !(key.ends_with(".command") && in_both);
  };
  if (auto difference = difference_among(saved, now, matters)) return difference;
  if (!std::ranges::equal(saved.model.physics.latents, now.model.physics.latents, {}, &Latent::name,
                          &Latent::name))
    return "the keys of model.latent are in another order";
  const auto same_point = [](const Point& a, const Point& b) {
    return std::ranges::is_permutation(a, b, [](const Override& x, const Override& y) {
      return x.key == y.key && x.value == y.value;
    });
  };
  if (!std::ranges::equal(saved.study.points, now.study.points, same_point))
    return "the keys of study.sweep are in another order";
  return std::nullopt;
}

std::optional<std::string> difference_in_model(const JobSpec& saved, const JobSpec& now) {
  return difference_among(saved, now, [](const std::string& key, bool /*in_both*/) {
    return key.starts_with("model.") || key.starts_with("noise.") || key.starts_with("prior.");
  });
}

std::uint64_t fresh_seed() {
  std::random_device system;
  // 48 bits survive any JSON reader.
  return (std::uint64_t{system()} << 16) ^ system();
}

}  // namespace qhl
