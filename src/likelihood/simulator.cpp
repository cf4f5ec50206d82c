#include "likelihood/simulator.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "base/error.hpp"
#include "likelihood/mixture.hpp"
#include "likelihood/product.hpp"
#include "likelihood/shots.hpp"
#include "likelihood/signals.hpp"
#include "model/ranges.hpp"
#include "program/lowering.hpp"

namespace qhl {
namespace {

// Of a scan. Their probabilities for a block take 64 MiB.
constexpr std::size_t kMostScanRows = std::size_t{1} << 16;
// The probability of one outcome can be as small as 2^-bits.
constexpr std::size_t kWidestOutcome = 512;
// A signal is summed over all outcomes.
constexpr std::size_t kWidestSignal = 16;
// Stands for any time at all.
constexpr double kEndless = 1e100;

std::vector<int> every_qubit(const Model& model) {
  std::vector<int> qubits(model.physics.qubits);
  std::iota(qubits.begin(), qubits.end(), 0);
  return qubits;
}

// The places of questions that differ only in their time, in lists whose rows stay in the cache.
std::vector<std::vector<std::size_t>> scans_in_time(std::span<const Question> questions) {
  constexpr std::size_t kMostRows = 128;
  using Kind = std::tuple<const std::string&, const std::string&, const Outcomes&>;
  std::vector<std::vector<std::size_t>> scans;
  std::map<Kind, std::size_t> open;
  for (std::size_t q = 0; q < questions.size(); ++q) {
    const Experiment& experiment = *questions[q].experiment;
    std::size_t scan = scans.size();
    if (experiment.inversion.empty() && experiment.amplitudes.empty() &&
        experiment.controls.empty() && experiment.pauli_pulses.empty()) {
      const Kind kind(experiment.prepare, experiment.measure, questions[q].outcomes);
      std::size_t& latest = open.try_emplace(kind, scan).first->second;
      if (latest < scan && scans[latest].size() * questions[q].rows() >= kMostRows) latest = scan;
      scan = latest;
    }
    (scan < scans.size() ? scans[scan] : scans.emplace_back()).push_back(q);
  }
  return scans;
}

}  // namespace

Simulator::Simulator(Model model, const std::string& only)
    : model_(std::move(model)),
      whole_(lower(model_, every_qubit(model_)), only),
      average_(model_),
      sensitivity_(model_, whole_.system()),
      shares_work_(whole_.shares_work()) {
  const System& all = whole_.system();
  const auto sets = separate_systems(model_.physics);
  // The kernels for plain Z-type terms take separate qubits in their stride.
  Experiment usual{0, std::string(all.qubits, '+'), std::string(all.qubits, 'X'), 1, {}, {}};
  const bool in_stride = all.plain() && all.keeps_spectra() && all.finish.controls.empty() &&
                         all.start.controls.empty() && all_diagonal(all.terms) && can_run(usual);
  if (sets.size() == 1 || in_stride) return;
  std::map<std::size_t, int> users;
  shares_work_ = false;
  for (const std::vector<int>& qubits : sets) {
    const Subsystem& part =
        *parts_.emplace_back(std::make_unique<Subsystem>(lower(model_, qubits), only));
    shares_work_ |= part.shares_work();
    for (const std::size_t latent : part.system().latents) {
      if (++users[latent] == 2) shared_latents_.push_back(latent);
    }
  }
}

bool Simulator::splits(const Experiment& experiment) const {
  return !parts_.empty() && experiment.amplitudes.empty() && experiment.measure != kEcho;
}

std::vector<const Subsystem*> Simulator::systems_for(const Experiment& experiment) const {
  if (!splits(experiment)) return {&whole_};
  const auto measured = [&](int qubit) { return experiment.measure[qubit] != 'I'; };
  std::vector<const Subsystem*> systems;
  for (const auto& part : parts_) {
    if (std::ranges::any_of(part->system().model_qubits, measured)) systems.push_back(part.get());
  }
  return systems;
}

double Simulator::latent_nodes(const Subsystem& system, const Kernel& kernel,
                               const Experiment& experiment) const {
  if (model_.physics.latents.empty()) return 1;
  const std::vector<std::size_t> own = system.latents_for(kernel);
  std::set<std::size_t> latents(own.begin(), own.end());
  if (&system != &whole_) latents.insert(shared_latents_.begin(), shared_latents_.end());
  SymbolRanges ranges(model_);
  ranges.include(model_, experiment);
  return average_.nodes({latents.begin(), latents.end()}, ranges);
}

void Simulator::check(const Experiment& experiment) const {
  if (experiment.measure == kEcho && !whole_.system().reads_alike) {
    refuse("an echo is read as one bit, so it needs the same readout errors on all qubits");
  }
  if (outcome_width(experiment.measure) > kWidestOutcome) {
    refuse(
        "the probability of {} bits may not fit a double; the limit is {}, except in a local fit",
        outcome_width(experiment.measure), kWidestOutcome);
  }
  if (experiment.time < kEndless) check_ranges(model_, experiment);
}

bool Simulator::can_run(const Experiment& experiment) const {
  if (outcome_width(experiment.measure) > kWidestOutcome) return false;
  return std::ranges::all_of(systems_for(experiment), [&](const Subsystem* system) {
    const Kernel* kernel = system->cheapest(lower(model_, system->system(), experiment), 1);
    return kernel != nullptr && latent_nodes(*system, *kernel, experiment) <= kMostLatentNodes;
  });
}

Effort Simulator::effort(const Experiment& experiment, double outcomes) const {
  check(experiment);
  Effort effort;
  effort.lists_outcomes = !splits(experiment);
  std::set<std::string> names;
  for (const Subsystem* system : systems_for(experiment)) {
    const Program program = lower(model_, system->system(), experiment);
    const double own = std::min(outcomes, std::exp2(outcome_width(program.measure)));
    const Kernel& kernel = system->kernel_for(program, own);
    const double nodes = latent_nodes(*system, kernel, experiment);
    if (nodes > kMostLatentNodes) {
      refuse(
          "at the time {:.4g}, averaging over the latents would take {:.2g} evolutions for each "
          "particle, and the limit is {}; use fewer latents, or narrow the prior of their effect",
          experiment.time, nodes, kMostLatentNodes);
    }
    names.emplace(kernel.name());
    effort.operations += nodes * kernel.cost(program, own);
    effort.scratch_bytes = std::max(effort.scratch_bytes, kernel.scratch_bytes());
    effort.circuit_bytes +=
        kernel.holds_state_vector() ? 16 * std::exp2(program.system->qubits) : 0;
    effort.lists_outcomes &= kernel.holds_state_vector();
  }
  effort.kernel = listed({names.begin(), names.end()});
  return effort;
}

double Simulator::longest_time(const Experiment& experiment) const {
  Experiment trial = experiment;
  for (PauliPulse& pulse : trial.pauli_pulses) pulse.time = 0;
  trial.time = HUGE_VAL;
  if (can_run(trial)) return HUGE_VAL;
  Interval bounds{1 / kEndless, kEndless};
  while (bounds.high > 1.0005 * bounds.low) {
    trial.time = std::sqrt(bounds.low * bounds.high);
    (can_run(trial) ? bounds.low : bounds.high) = trial.time;
  }
  return 0.999 * bounds.low;
}

double Simulator::spectrum_bytes() const {
  double bytes = whole_.spectrum_bytes();
  for (const auto& part : parts_) bytes += part->spectrum_bytes();
  return bytes;
}

LatentCircuit Simulator::compile_tasks(const Subsystem& system, std::vector<Task> tasks,
                                       const SymbolRanges& ranges, Precision precision) const {
  std::vector<LatentCircuit> circuits;
  for (auto& [kernel, own] : system.assign(std::move(tasks))) {
    RowRanges rows;
    for (const Task& task : own) rows.push_back({task.first_row, task.rows()});
    std::vector<std::size_t> latents = system.latents_for(*kernel);
    for (const std::size_t latent : shared_latents_) {
      if (&system != &whole_) std::erase(latents, latent);
    }
    LatentCircuit circuit = [of = &system.system(), rows,
                             routine = kernel->compile(std::move(own), precision)](
                                const Batch& batch, std::vector<double>& values, Output out) {
      Frame frame(*of, batch, values.data());
      routine(frame, out);
      frame.rule_out_undefined(out, rows);
    };
    circuits.push_back(average_.around(std::move(circuit), std::move(rows), std::move(latents),
                                       ranges, precision.tolerance));
  }
  if (circuits.size() == 1) return std::move(circuits[0]);
  return [circuits = std::move(circuits)](const Batch& batch, std::vector<double>& values,
                                          Output out) {
    for (const LatentCircuit& circuit : circuits) circuit(batch, values, out);
  };
}

std::vector<Task> Simulator::whole_tasks(std::span<const Question> questions) const {
  std::vector<Task> tasks;
  std::size_t rows = 0;
  for (const Question& question : questions) {
    tasks.push_back(
        {lower(model_, whole_.system(), *question.experiment), question.outcomes, rows});
    rows += question.rows();
  }
  return tasks;
}

Circuit Simulator::compile_together(std::span<const Question> questions,
                                    Precision precision) const {
  const std::size_t latents = model_.physics.latents.size();
  SymbolRanges ranges(model_);
  std::size_t rows = 0;
  for (const Question& question : questions) {
    // Its refusals are wanted, and only latents bring one that no kernel would.
    latents > 0 ? static_cast<void>(effort(*question.experiment)) : check(*question.experiment);
    ranges.include(model_, *question.experiment);
    rows += question.rows();
  }
  LatentCircuit coherent;
  if (splits(*questions[0].experiment)) {
    Product product(questions);
    for (const auto& part : parts_) {
      product.open(part->system().model_qubits);
      std::vector<Task> tasks;
      for (std::size_t q = 0, row = 0; q < questions.size(); ++q) {
        Outcomes outcomes = product.next_outcomes(q);
        if (outcomes.empty()) continue;
        tasks.push_back(
            {lower(model_, part->system(), *questions[q].experiment), std::move(outcomes), row});
        row += tasks.back().rows();
      }
      product.close(compile_tasks(*part, std::move(tasks), ranges, precision));
    }
    coherent = average_.around(std::move(product).circuit(), {{0, rows}}, shared_latents_, ranges,
                               precision.tolerance);
  } else {
    coherent = compile_tasks(whole_, whole_tasks(questions), ranges, precision);
  }
  Circuit circuit = [coherent = std::move(coherent), latents](const Batch& batch, Output out) {
    std::vector<double> values(latents);
    coherent(batch, values, out);
  };
  if (!whole_.system().mixes()) return circuit;
  return with_mixed_state(std::move(circuit), whole_tasks(questions), latents);
}

std::vector<Scan> Simulator::compile_signals(std::span<const Question> questions,
                                             Precision precision) const {
  std::vector<Question> listed;
  for (const Question& question : questions) {
    if (outcome_width(question.experiment->measure) > kWidestSignal)
      refuse("a signal may be the product of at most {} Paulis", kWidestSignal);
    listed.push_back({question.experiment, {}});
  }
  std::vector<Scan> scans = compile_all(listed, precision);
  for (Scan& scan : scans) {
    std::vector<Question> own;
    own.reserve(scan.questions.size());
    for (const std::size_t q : scan.questions) own.push_back(listed[q]);
    scan.circuit =
        signal_circuit(std::move(scan.circuit), whole_tasks(own), model_.physics.latents.size());
  }
  return scans;
}

std::vector<Scan> Simulator::compile_all(std::span<const Question> questions,
                                         Precision precision) const {
  if (!questions.empty() && questions[0].signal) return compile_signals(questions, precision);
  std::vector<Scan> scans;
  if (!shares_work_ && questions.size() > 1 && parts_.empty() && whole_.scans_times()) {
    for (std::vector<std::size_t>& places : scans_in_time(questions)) {
      std::vector<Question> own;
      own.reserve(places.size());
      for (const std::size_t place : places) own.push_back(questions[place]);
      scans.push_back({std::move(places), compile_together(own, precision)});
    }
    return scans;
  }
  for (std::size_t first = 0, end = 0; first < questions.size(); first = end) {
    std::size_t rows = questions[first].rows();
    for (end = first + 1; shares_work_ && end < questions.size(); ++end) {
      rows += questions[end].rows();
      if (rows > kMostScanRows ||
          splits(*questions[end].experiment) != splits(*questions[first].experiment))
        break;
    }
    Scan& scan = scans.emplace_back(
        Scan{std::vector<std::size_t>(end - first),
             compile_together(questions.subspan(first, end - first), precision)});
    std::iota(scan.questions.begin(), scan.questions.end(), first);
  }
  return scans;
}

// It lists all outcomes only where that is cheap.
Counts Simulator::draw_shots(const Experiment& experiment, const std::vector<double>& x,
                             RandomStream& random) const {
  constexpr std::size_t kWidestAlwaysListed = 8;
  const std::size_t width = outcome_width(experiment.measure);
  const double outcomes = std::exp2(width);
  const System& system = whole_.system();
  if (width > 1 && static_cast<double>(experiment.shots) < outcomes && system.latents.empty()) {
    const Program program = lower(model_, system, experiment);
    if (const ForestKernel* forest = whole_.forest_for(program)) {
      check(experiment);
      thread_local Rows hypothesis;
      hypothesis.resize(x.size() * kBlock);
      for (std::size_t p = 0; p < x.size(); ++p) std::fill_n(&hypothesis[p * kBlock], 8, x[p]);
      Frame frame(system, {hypothesis.data(), 1, nullptr}, nullptr);
      frame.bind(program.controls, program.time);
      return forest->sample(program, experiment.shots, frame.batch().rows, random);
    }
  }
  const bool lists = width <= kWidestAlwaysListed || effort(experiment, outcomes).lists_outcomes;
  return (lists ? draw_from_all_outcomes : draw_by_qubit)(*this, experiment, x, random);
}

Scales Simulator::scales(const Experiment& experiment, const std::vector<double>& x) const {
  return sensitivity_.scales(experiment, x);
}

std::vector<std::size_t> Simulator::parameters_of(const Experiment& experiment) const {
  std::set<std::size_t> parameters;
  for (const Subsystem* system : systems_for(experiment)) {
    const std::vector<std::size_t>& used = system->system().tape.parameters_used();
    parameters.insert(used.begin(), used.end());
  }
  return {parameters.begin(), parameters.end()};
}

std::vector<std::size_t> Simulator::inseparable() const { return sensitivity_.inseparable(); }

std::optional<CoinTosses> Simulator::coin_tosses(const Experiment& experiment) const {
  const System& system = whole_.system();
  if (!system.tape.empty() || !system.plain() || !all_diagonal(system.terms)) return std::nullopt;
  Program program = lower(model_, system, experiment);
  const ForestKernel* forest = whole_.forest_for(program);
  if (forest == nullptr || !forest->resolves_edges(program)) return std::nullopt;
  return CoinTosses{forest, std::move(program), &model_.prior};
}

std::optional<std::vector<Factor>> Simulator::factorise(const Record& record) const {
  const auto tosses = coin_tosses(record.experiment);
  return tosses ? tosses->factorise(record) : std::nullopt;
}

bool Simulator::factors_are_complete() const {
  return std::ranges::none_of(whole_.system().terms, [&](const PauliTerm& term) {
    return free_shares(term, model_.prior).empty();
  });
}

std::optional<Fringes> Simulator::fringes(const Experiment& experiment,
                                          const std::vector<double>& x) const {
  const auto tosses = coin_tosses(experiment);
  return tosses ? tosses->fringes(x) : std::nullopt;
}

}  // namespace qhl
