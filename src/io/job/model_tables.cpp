#include "io/job/model_tables.hpp"

#include <algorithm>
#include <cctype>

namespace qhl {
namespace {

// The probability of one outcome can be as small as 2^-qubits, and must fit a double.
constexpr std::uint64_t kMostQubits = 512;
constexpr std::size_t kMostParameters = 2000;

void check_name(const Value& entry, const std::vector<std::string>& reserved) {
  const std::string& name = entry.name();
  const auto word = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c >= 0x80; };
  if (name.empty() || std::isdigit(static_cast<unsigned char>(name[0])) != 0 ||
      !std::all_of(name.begin(), name.end(), word)) {
    entry.refuse("a name is made of letters, digits and _, and does not start with a digit");
  }
  if (std::find(reserved.begin(), reserved.end(), name) != reserved.end())
    entry.refuse("the name {} is reserved", name);
}

Edges read_graph(const Value& graph, int qubits) {
  if (!graph.is_list()) {
    static_cast<void>(graph.choice({"line", "ring", "complete"}));
    return named_graph(graph.text(), qubits);
  }
  Edges edges;
  for (const Value& edge : graph.list()) {
    const auto [a, b] = edge.pair();
    edges.emplace_back(a.whole(0, qubits - 1), b.whole(0, qubits - 1));
    if (edges.back().first == edges.back().second)
      edge.refuse("the edge {} joins a qubit to itself", edge.toml());
  }
  return edges;
}

Hamiltonian read_hamiltonian(const Value& table) {
  Hamiltonian hamiltonian;
  const int qubits = hamiltonian.qubits =
      static_cast<int>(table.require("qubits").whole(1, kMostQubits));
  const auto check_count = [&](std::size_t count) {
    if (count > kMostParameters)
      table.refuse("the model has {} parameters; the limit is {}", count, kMostParameters);
  };
  if (const auto preset = table.find("preset")) {
    static_cast<void>(preset->choice({"ising", "transverse-ising", "heisenberg"}));
    const Value graph = table.get("graph", "line");
    const Edges edges = read_graph(graph, qubits);
    check_count(edges.size());
    located(graph.place(), [&] { add_preset(hamiltonian, preset->text(), edges); });
  } else if (const auto graph = table.find("graph")) {
    graph->refuse("a graph needs model.preset");
  }
  if (const auto terms = table.find("terms")) {
    std::vector<std::string> reserved = noise_names();
    reserved.emplace_back("default");
    check_count(hamiltonian.size() + terms->entries().size());
    for (const Value& term : terms->entries()) {
      check_name(term, reserved);
      Operator op = read_operator(term, qubits);
      located(term.place(), [&] { hamiltonian.add(term.name(), std::move(op)); });
    }
  }
  if (const auto fixed = table.find("fixed")) hamiltonian.fixed = read_operator(*fixed, qubits);
  if (hamiltonian.size() == 0)
    table.refuse(
        "the model has no parameters; give a preset on two or more qubits, or [model.terms]");
  return hamiltonian;
}

Complex read_complex(const Value& value) {
  if (value.is_list()) return {value.pair()[0].number(), value.pair()[1].number()};
  if (value.is_text())
    return located(value.place(), [&] { return parse_coefficient(value.text()); });
  return value.number();
}

Amplitudes read_state(const Value& state, int qubits) {
  check_name(state, {std::string(kRandom), std::string(kAny)});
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

Marginal read_noise_prior(const Value& value, const NoiseField& field) {
  Marginal prior = read_marginal(value);
  if (prior.kind == Marginal::Kind::common) value.refuse("a noise term cannot have a common prior");
  if (prior.kind == Marginal::Kind::normal) {
    prior.lowest = field.lowest;
    prior.highest = field.highest;
  }
  // The mean of a normal prior, or else both bounds.
  const double upper = prior.kind == Marginal::Kind::normal ? prior.a : prior.b;
  if (prior.a < field.lowest || upper > field.highest) {
    value.refuse("the prior {} must lie between {} and {}", value.toml(), field.lowest,
                 field.highest);
  }
  return prior;
}

}  // namespace

std::vector<std::string> noise_names() {
  std::vector<std::string> names;
  names.reserve(kNoiseFields.size());
  for (const NoiseField& field : kNoiseFields) names.emplace_back(field.name);
  return names;
}

Operator read_operator(const Value& value, int qubits) {
  if (!value.is_list()) {
    const std::string text = value.text();
    return located(value.place(), [&] { return parse_operator(text, qubits); });
  }
  std::vector<std::pair<std::string, Complex>> terms;
  for (const Value& term : value.list())
    terms.emplace_back(term.pair()[0].text(), read_complex(term.pair()[1]));
  return located(value.place(), [&] { return operator_from_labels(terms, qubits); });
}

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

std::vector<std::optional<Value>> by_parameter(const Value& table,
                                               const std::vector<std::string>& names,
                                               std::size_t defaulted) {
  std::vector<std::string> keys = names;
  keys.emplace_back("default");
  table.allow(keys);
  std::vector<std::optional<Value>> values;
  for (const std::string& name : names) {
    const std::optional<Value> own = table.find(name);
    values.push_back(own || values.size() >= defaulted ? own : table.find("default"));
  }
  return values;
}

Model read_model(const Value& root) {
  const Value table = root.require("model");
  table.allow({"qubits", "preset", "graph", "fixed", "time_unit", "terms"});
  Model model;
  model.hamiltonian = read_hamiltonian(table);
  if (const auto unit = table.find("time_unit")) {
    const std::vector<std::string> units = {"s", "ms", "us", "ns"};
    const bool micro = unit->is_text() && (unit->text() == "µs" || unit->text() == "μs");
    model.time_unit = micro ? "us" : units[unit->choice(units)];
  }
  if (const auto states = root.find("states")) {
    for (const Value& state : states->entries())
      model.states[state.name()] = read_state(state, model.qubits());
  }

  const Value priors = root.require("prior");
  const std::vector<std::string>& names = model.hamiltonian.names;
  for (const std::string& name : noise_names()) {
    if (const auto misplaced = priors.find(name))
      misplaced->refuse("the prior of a noise term belongs in [noise]");
  }
  std::vector<Marginal> marginals;
  for (const std::optional<Value>& prior : by_parameter(priors, names, names.size())) {
    if (!prior)
      priors.refuse("{} has no prior; give it one, or give a default", names[marginals.size()]);
    marginals.push_back(read_marginal(*prior));
  }
  const Value noise = root.section("noise", noise_names());
  for (const NoiseField& field : kNoiseFields) {
    const auto value = noise.find(std::string(field.name));
    if (!value) continue;
    if (value->is_number()) {
      (model.noise.*field.term).value = value->number(field.lowest, field.highest);
    } else {
      (model.noise.*field.term).parameter = marginals.size();
      marginals.push_back(read_noise_prior(*value, field));
    }
  }
  model.prior = Prior(std::move(marginals));
  derive_physics(model);
  return model;
}

}  // namespace qhl
