#include "io/job/model_tables.hpp"

#include <algorithm>
#include <set>

#include "io/job/generator_tables.hpp"
#include "io/job/inquiry_tables.hpp"
#include "io/job/joint_prior.hpp"
#include "io/job/noise_table.hpp"
#include "model/ranges.hpp"

namespace qhl {
namespace {

constexpr std::uint64_t kMostQubits = 2000;

Edges read_graph_shape(const Value& graph, int qubits) {
  graph.allow({"grid", "range"});
  if (graph.entries().size() != 1)
    graph.refuse("the value {} must have one of the keys grid and range", graph.toml());
  const auto size = [](const Value& value) {
    return static_cast<int>(value.whole(1, kMostQubits));
  };
  if (const auto range = graph.find("range")) return range_graph(qubits, size(*range));
  const Value grid = graph.require("grid");
  const int rows = size(grid.pair()[0]);
  const int columns = size(grid.pair()[1]);
  if (rows * columns != qubits)
    grid.refuse("{} rows of {} are {} qubits, but the model has {}", rows, columns, rows * columns,
                qubits);
  return grid_graph(rows, columns);
}

Edges read_graph(const Value& table, int qubits) {
  const auto graph = table.find("preset") ? table.get("graph", "line") : table.find("graph");
  if (!graph) return named_graph("line", qubits);
  if (graph->is_table()) return read_graph_shape(*graph, qubits);
  if (!graph->is_list()) {
    static_cast<void>(graph->choice({"line", "ring", "complete"}));
    return named_graph(graph->text(), qubits);
  }
  Edges edges;
  std::set<std::pair<int, int>> seen;
  for (const Value& edge : graph->list()) {
    const auto a = static_cast<int>(edge.pair()[0].whole(0, qubits - 1));
    const auto b = static_cast<int>(edge.pair()[1].whole(0, qubits - 1));
    if (a == b) edge.refuse("the edge {} joins a qubit to itself", edge.toml());
    if (!seen.insert(edges.emplace_back(std::minmax(a, b))).second)
      edge.refuse("the edge {} is given twice", edge.toml());
  }
  return edges;
}

Amplitudes read_state(const Value& state, int qubits) {
  check_name(state, state.name(), {std::string(kRandom), std::string(kAny)});
  if (state.name().find_first_not_of(kProductStates) == std::string::npos)
    state.refuse("this name reads as a product state");
  if (qubits > kMostStateQubits)
    state.refuse("named states are limited to {} qubits", kMostStateQubits);
  Amplitudes amplitudes;
  double norm = 0;
  for (const Value& amplitude : state.list())
    norm += std::norm(amplitudes.emplace_back(read_complex(amplitude)));
  if (amplitudes.size() != std::size_t{1} << qubits) {
    state.refuse("there are {} amplitudes, but {} qubits need {}", amplitudes.size(), qubits,
                 1 << qubits);
  }
  if (!(norm > 1e-200) || std::isinf(norm)) state.refuse("the amplitudes cannot be normalised");
  for (Complex& amplitude : amplitudes) amplitude /= std::sqrt(norm);
  return amplitudes;
}

struct PriorLaws {
  std::vector<Marginal> marginals;
  Correlations correlations;
};

// A name in a formula became a parameter only if it has an entry, so `default` never reaches it.
PriorLaws read_priors(const Value& root, const NoiseTable& noise, JobSpec& job) {
  const Model& model = job.model;
  std::vector<std::string> names = model.parameters.names();
  names.resize(names.size() - noise.learned.size());
  std::vector<std::optional<Marginal>> given(model.parameters.size());
  for (const LearnedNoise& term : noise.learned) given[term.parameter] = term.prior;
  PriorLaws laws;
  if (!names.empty() || root.find("prior")) {
    const Value priors = root.require("prior");
    for (const NamedValue& entry : named_values(priors, model)) {
      if (noise_key_of(entry.name) != nullptr && std::ranges::count(names, entry.name) == 0)
        entry.value.refuse("the prior of a noise term belongs in [noise]");
    }
    const auto entries = by_parameter(priors, model, names, names.size());
    for (std::size_t p = 0; p < names.size(); ++p) {
      if (const auto& entry = entries[p]) given[p] = read_marginal(*entry);
    }
    laws.correlations = read_joint_priors(priors, model, given, job.warnings);
  }
  for (const std::optional<Marginal>& marginal : given) {
    if (!marginal) {
      const Value priors = root.require("prior");
      priors.refuse("{} has no prior{}; give it one, or give a default",
                    names[laws.marginals.size()],
                    priors.find("from") ? ", and is not in the warm start" : "");
    }
    laws.marginals.push_back(*marginal);
  }
  return laws;
}

// Sets the noise, the prior and the hazards, and refuses a formula that fails within the prior.
void complete_model(Model& model, const NoiseTerms& noise, PriorLaws laws) {
  std::vector<Marginal>& marginals = laws.marginals;
  set_noise(model.physics, noise);
  auto [ceilings, requirements] = lifetime_rules(noise, marginals);
  std::ranges::move(requirements_of(model.physics), std::back_inserter(requirements));
  cut_unsafe_tails(marginals, model.physics.latents, requirements);
  model.prior = Prior(std::move(marginals), std::move(ceilings), laws.correlations);
  model.hazards = screen_requirements(model, requirements);
}

void read_truth(const Value& table, const Model& model, const NoiseTable& noise,
                DeviceOptions& device) {
  const Parameters& parameters = model.parameters;
  const auto values = by_parameter(table, model, parameters.names(), parameters.hamiltonian_size());
  for (std::size_t p = 0; p < values.size(); ++p) {
    if (const auto& value = values[p]) device.truth[p] = read_marginal(*value);
  }
  for (const LearnedNoise& term : noise.learned) {
    if (const auto& value = values[term.parameter])
      device.truth[term.parameter] = read_noise_law(*value, *term.key);
  }
}

// A learned term is truly the number that the device has in its place, if that is one number.
void pin_replaced_noise(const NoiseTable& noise, const NoiseTerms& real, DeviceOptions& device) {
  for (const auto& [p, key, prior] : noise.learned) {
    const Expression symbol = Expression::symbol(Expression::Op::parameter, p);
    std::vector<Expression> replacements;
    for (std::size_t q = 0; q < (real.*key->values).size(); ++q) {
      const auto& believed = (noise.terms.*key->values)[q];
      const auto& actual = (real.*key->values)[q];
      if (believed && actual && believed->value == symbol) replacements.push_back(actual->value);
    }
    const Expression& first = replacements.front();
    if (first.is_number() && std::ranges::count(replacements, first) == std::ssize(replacements))
      device.truth[p] = Marginal::pinned(first.value());
  }
}

PriorLaws truth_laws(const Model& model, const DeviceOptions& options) {
  std::vector<Marginal> marginals;
  for (std::size_t p = 0; p < model.prior.size(); ++p)
    marginals.push_back(options.truth[p].value_or(model.prior[p]));
  // Where a member of a common prior is given, the others scatter about it.
  for (std::size_t given = 0; given < marginals.size(); ++given) {
    const Marginal& group = model.prior[given];
    const bool pinned = options.truth[given] && marginals[given].kind == Marginal::Kind::pinned;
    if (!pinned || group.kind != Marginal::Kind::common) continue;
    std::replace(marginals.begin(), marginals.end(), group,
                 Marginal::normal(marginals[given].a, group.scatter));
  }
  const Copula* copula = model.prior.copula();
  if (copula == nullptr) return {std::move(marginals), {}};
  return {std::move(marginals),
          copula->correlations().among([&](std::size_t p) { return !options.truth[p]; })};
}

void read_simulated_device(const Value& table, const NoiseTable& noise, Scope& scope,
                           const Model& model, DeviceOptions& device) {
  const auto truth = table.find("truth");
  const auto own_noise = table.find("noise");
  if (!truth && !own_noise) return;
  if (truth) read_truth(*truth, model, noise, device);
  Model real = model;
  NoiseTerms terms = noise.terms;
  if (own_noise) terms.replace_with(read_device_noise(*own_noise, scope));
  pin_replaced_noise(noise, terms, device);
  located(table.place() + ": in the simulated device",
          [&] { complete_model(real, terms, truth_laws(model, device)); });
  device.real = std::make_shared<const Model>(std::move(real));
}

}  // namespace

Marginal read_marginal(const Value& value) {
  if (value.is_number()) return Marginal::pinned(value.number());
  if (value.is_table()) value.allow({"uniform", "normal", "log_uniform", "common", "scatter"});
  const bool common = value.is_table() && value.find("common");
  if (!value.is_table() || value.entries().size() != (common ? 2 : 1) ||
      common != value.find("scatter").has_value()) {
    value.refuse(
        "the value {} must be a number, or one of {{ uniform = [a, b] }}, {{ normal = [mean, sd] "
        "}}, "
        "{{ log_uniform = [a, b] }} and {{ common = [a, b], scatter = sd }}",
        value.toml());
  }
  const Value law = common ? value.require("common") : value.entries()[0];
  const double a = law.pair()[0].number();
  const double b = law.pair()[1].number();
  const double scatter = common ? value.require("scatter").number() : 0;
  return located(value.place(), [&] {
    if (common) return Marginal::common(a, b, scatter);
    if (law.name() == "normal") return Marginal::normal(a, b);
    return law.name() == "uniform" ? Marginal::uniform(a, b) : Marginal::log_uniform(a, b);
  });
}

void read_model(const Value& root, JobSpec& job) {
  const Value table = root.require("model");
  table.allow({"qubits", "preset", "graph", "fixed", "time_unit", "frequency_unit", "terms",
               "hamiltonian", "before", "after", "controls", "constants", "latent"});
  Model& model = job.model;
  DeviceOptions& device = job.device;
  model.physics.qubits = static_cast<int>(table.require("qubits").whole(1, kMostQubits));
  model.graph = read_graph(table, model.qubits());
  if (const auto unit = table.find("time_unit")) {
    const bool micro = unit->is_text() && (unit->text() == "µs" || unit->text() == "μs");
    model.time_unit = micro ? "us" : kTimeUnits[unit->choice(kTimeUnits)];
  }
  if (const auto states = root.find("states")) {
    for (const Value& state : states->entries())
      model.states[state.name()] = read_state(state, model.qubits());
  }

  const FrequencyUnit unit = read_frequency_unit(table, model.time_unit);
  Scope scope(root, model);
  read_generators(table, unit, scope, model);
  const NoiseTable noise = read_noise(root.get("noise", "{}"), scope);
  complete_model(model, noise.terms, read_priors(root, noise, job));
  job.candidates = read_candidates(root, noise.terms, unit, scope);
  job.derived = read_derived(root, scope);

  const Value simulated =
      root.section("device", {"truth", "extra", "command", "timeout", "noise", "drift"});
  device.truth.resize(model.prior.size());
  if (simulated.find("command")) return;
  if (const auto extra = simulated.find("extra")) device.extra = read_operator(*extra, scope);
  for (auto& term : device.extra) term.second *= unit.radians;
  read_simulated_device(simulated, noise, scope, model, device);
}

}  // namespace qhl
