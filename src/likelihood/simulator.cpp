#include "likelihood/simulator.hpp"

#include <algorithm>

#include "base/combinations.hpp"
#include "base/error.hpp"
#include "base/rows.hpp"
#include "kernels/chebyshev/chebyshev.hpp"
#include "kernels/dense/dense.hpp"
#include "kernels/diagonal/diagonal.hpp"
#include "kernels/elimination/elimination.hpp"
#include "kernels/forest/forest.hpp"
#include "likelihood/shots.hpp"

namespace qhl {
namespace {

System system_of(const Model& model) {
  System system{model.qubits(), collect_terms(model.hamiltonian), model.noise};
  for (const Term& term : system.terms) {
    system.typical_norm += std::abs(term.fixed);
    for (const auto& [parameter, weight] : term.shares) {
      const Marginal& m = model.prior[parameter];
      const bool normal = m.kind == Marginal::Kind::normal;
      system.typical_norm += std::abs(weight) * (normal ? std::abs(m.a) + 3 * m.b
                                                        : std::max(std::abs(m.a), std::abs(m.b)));
    }
  }
  return system;
}

double count_of(const Experiment& experiment, const Outcomes& outcomes) {
  return outcomes.empty() ? std::exp2(outcome_width(experiment.measure))
                          : static_cast<double>(outcomes.size());
}

Row noise_row(const NoiseTerm& term, const Batch& batch) {
  Row row;
  row.fill(term.value);
  if (term.parameter) std::copy_n(batch.rows + *term.parameter * kBlock, batch.count, row.begin());
  return row;
}

// Adds to a kernel's circuit the chance that the state was replaced by the fully mixed one.
struct Mixture {
  Circuit coherent;
  const Noise* noise;
  double time;
  double chance_of_zero;  // of each true bit, in the mixed state
  Outcomes outcomes;

  void operator()(const Batch& batch, Output out) const {
    coherent(batch, out);
    Row survival = noise_row(noise->decay_rate, batch);
    for (double& rate : survival) rate *= -time;
    rows::exponentiate(survival.data());
    const Row depolarizing = noise_row(noise->depolarizing, batch);
    const Row up = noise_row(noise->readout_0to1, batch);
    const Row down = noise_row(noise->readout_1to0, batch);
    std::array<Row, 2> reads;
    for (std::size_t i = 0; i < kBlock; ++i) {
      survival[i] *= 1 - depolarizing[i];
      reads[0][i] = chance_of_zero * (1 - up[i]) + (1 - chance_of_zero) * down[i];
      reads[1][i] = 1 - reads[0][i];
    }
    Row mixed;
    for (std::size_t k = 0; k < outcomes.size(); ++k) {
      for (std::size_t i = 0; i < batch.count; ++i) mixed[i] = 1 - survival[i];
      for (const char bit : outcomes[k]) {
        const Row& read = reads[bit == '1' ? 1 : 0];
        for (std::size_t i = 0; i < batch.count; ++i) mixed[i] *= read[i];
      }
      double* row = out.row(k);
      for (std::size_t i = 0; i < batch.count; ++i) row[i] = survival[i] * row[i] + mixed[i];
    }
  }
};

}  // namespace

Simulator::Simulator(const Model& model, const std::string& only)
    : system_(system_of(model)),
      prior_(model.prior),
      only_(only),
      diagonal_(std::all_of(system_.terms.begin(), system_.terms.end(),
                            [](const Term& term) { return is_diagonal(term.pauli); })) {
  strengths_.resize(prior_.size());
  for (std::size_t p = 0; p < model.hamiltonian.size(); ++p)
    strengths_[p] = model.hamiltonian.strength(p);
  const auto add = [&](std::unique_ptr<Kernel> kernel) {
    if (!kernel || (!only.empty() && kernel->name() != only)) return;
    if (const auto* forest = dynamic_cast<const ForestKernel*>(kernel.get())) forest_ = forest;
    kernels_.push_back(std::move(kernel));
  };
  add(ForestKernel::create(system_));
  add(make_elimination_kernel(system_));
  add(make_diagonal_kernel(system_));
  if (diagonal_ && only.empty()) return;
  add(make_dense_kernel(system_));
  add(make_chebyshev_kernel(system_));
}

Simulator::~Simulator() = default;

const Kernel* Simulator::cheapest(const Experiment& experiment, double outcomes) const {
  const Kernel* best = nullptr;
  double least = HUGE_VAL;
  for (const auto& kernel : kernels_) {
    const double cost = kernel->cost(experiment, outcomes);
    if (cost >= least) continue;
    least = cost;
    best = kernel.get();
  }
  return best;
}

bool Simulator::can_run(const Experiment& experiment) const {
  return cheapest(experiment, 1) != nullptr;
}

const Kernel& Simulator::kernel_for(const Experiment& experiment, double outcomes) const {
  if (const Kernel* kernel = cheapest(experiment, outcomes)) return *kernel;
  if (!only_.empty()) {
    refuse("the {} kernel cannot run this model with the state {} and the measurement {}", only_,
           quote(experiment.prepare), quote(experiment.measure));
  }
  if (system_.qubits <= kMostStateQubits) {
    refuse(
        "the time {:.4g} would take {:.2g} Chebyshev steps on 2^{} amplitudes for each particle; "
        "this model is too large to diagonalise, so its times are limited to {:.4g}",
        experiment.time, system_.typical_norm * experiment.time, system_.qubits,
        longest_time(experiment));
  }
  refuse(
      "no kernel can run this model: its {} qubits would need a state vector of {} for each "
      "particle. Beyond {} qubits, the terms must be made of Z alone, on a tree or another narrow "
      "graph, with product states",
      system_.qubits, readable_bytes(16 * std::exp2(system_.qubits)), kMostStateQubits);
}

double Simulator::longest_time(const Experiment& experiment) const {
  Experiment endless = experiment;
  endless.time = HUGE_VAL;
  return can_run(endless) ? HUGE_VAL : 0.999 * kLongestChebyshev / system_.typical_norm;
}

double Simulator::spectrum_bytes() const {
  double bytes = 0;
  for (const auto& kernel : kernels_) bytes += kernel->spectrum_bytes();
  return bytes;
}

Circuit Simulator::circuit_for(const Experiment& experiment, const Outcomes& outcomes,
                               bool rough) const {
  const Kernel& kernel = kernel_for(experiment, count_of(experiment, outcomes));
  Circuit circuit =
      rough ? kernel.compile_rough(experiment, outcomes) : kernel.compile(experiment, outcomes);
  if (!system_.noise.mixes()) return circuit;
  return Mixture{std::move(circuit), &system_.noise, experiment.time,
                 experiment.measure == kEcho ? std::exp2(-system_.qubits) : 0.5,
                 outcomes.empty() ? all_outcomes(experiment.measure) : outcomes};
}

std::vector<Scan> Simulator::compile_all(std::span<const Question> questions,
                                         Precision precision) const {
  std::vector<Scan> scans;
  scans.reserve(questions.size());
  for (const Question& question : questions)
    scans.push_back(
        {{scans.size()}, circuit_for(*question.experiment, question.outcomes, precision.rough)});
  return scans;
}

Counts Simulator::draw_shots(const Experiment& experiment, const std::vector<double>& x,
                             RandomStream& random) const {
  return qhl::draw_shots(*this, experiment, x, random);
}

Effort Simulator::effort(const Experiment& experiment, double outcomes) const {
  const Kernel& kernel = kernel_for(experiment, outcomes);
  return {.kernel = std::string(kernel.name()),
          .operations = kernel.cost(experiment, outcomes),
          .scratch_bytes = kernel.scratch_bytes(),
          .circuit_bytes = kernel.holds_state_vector() ? 16 * std::exp2(system_.qubits) : 0,
          .lists_outcomes = kernel.holds_state_vector()};
}

Scales Simulator::scales(const Experiment& /*experiment*/, const std::vector<double>& x) const {
  Scales scales{strengths_, system_.typical_norm, 0, system_.noise.decay_rate.at(x), {}};
  if (diagonal_) return scales;
  // Eigenvalues are only as precise as the norm of H.
  for (const Term& term : system_.terms) scales.rounded_norm += std::abs(term.coefficient(x));
  return scales;
}

std::vector<std::size_t> Simulator::parameters_of(const Experiment& /*experiment*/) const {
  std::vector<std::size_t> parameters;
  for (std::size_t p = 0; p < strengths_.size(); ++p) {
    if (strengths_[p] > 0) parameters.push_back(p);
  }
  for (const NoiseField& field : kNoiseFields) {
    if (const auto& p = (system_.noise.*field.term).parameter) parameters.push_back(*p);
  }
  return parameters;
}

std::vector<Term::Share> Simulator::free_shares(const Term& term) const {
  std::vector<Term::Share> shares = term.shares;
  std::erase_if(shares, [&](const Term::Share& share) {
    return prior_[share.parameter].kind == Marginal::Kind::pinned;
  });
  return shares;
}

std::vector<std::size_t> Simulator::inseparable() const {
  // Only parameters that share a term with another can be.
  std::map<std::size_t, std::size_t> place;
  std::vector<std::size_t> sharing;
  for (const Term& term : system_.terms) {
    const auto shares = free_shares(term);
    for (const auto& share : shares) {
      if (shares.size() > 1 && place.emplace(share.parameter, sharing.size()).second)
        sharing.push_back(share.parameter);
    }
  }
  std::vector<double> gram(sharing.size() * sharing.size());
  for (const Term& term : system_.terms) {
    for (const auto& a : term.shares) {
      for (const auto& b : term.shares) {
        if (place.contains(a.parameter) && place.contains(b.parameter))
          gram[place[a.parameter] * sharing.size() + place[b.parameter]] += a.weight * b.weight;
      }
    }
  }
  std::vector<std::size_t> dependent = in_narrow_combinations(gram, sharing.size(), 1e-12);
  for (std::size_t& k : dependent) k = sharing[k];
  return dependent;
}

bool Simulator::factors_are_complete() const {
  return std::ranges::none_of(system_.terms,
                              [&](const Term& term) { return free_shares(term).empty(); });
}

std::optional<Fringes> Simulator::fringes(const Experiment& experiment,
                                          const std::vector<double>& x) const {
  const Noise& noise = system_.noise;
  if (forest_for(experiment) == nullptr || !forest_->resolves_edges(experiment) ||
      noise.time_offset.parameter)
    return std::nullopt;
  Fringes fringes{{},
                  noise.time_offset.value,
                  std::pow(1 - noise.readout_0to1.at(x) - noise.readout_1to0.at(x), 2),
                  1 - noise.depolarizing.at(x)};
  std::vector<int> uses(prior_.size());
  for (const Term& term : system_.terms) {
    const auto shares = free_shares(term);
    if (shares.empty()) continue;
    if (shares.size() > 1 || uses[shares[0].parameter]++ > 0) return std::nullopt;
    fringes.edges.push_back({shares[0].parameter, shares[0].weight, term.coefficient(x)});
  }
  if (fringes.edges.empty()) return std::nullopt;
  return fringes;
}

const ForestKernel* Simulator::forest_for(const Experiment& experiment) const {
  return forest_ != nullptr && std::isfinite(forest_->cost(experiment, 1)) ? forest_ : nullptr;
}

std::optional<std::vector<Factor>> Simulator::factorise(const Record& record) const {
  const Noise& noise = system_.noise;
  const Experiment& experiment = record.experiment;
  if (forest_ == nullptr || !forest_->resolves_edges(experiment) || noise.misreads() ||
      noise.mixes() || noise.time_offset.parameter) {
    return std::nullopt;
  }
  std::vector<double> flipped(system_.terms.size());
  for (const auto& [outcome, count] : record.counts) {
    const auto flips = forest_->flips(experiment, outcome);
    if (!flips) return std::nullopt;
    for (std::size_t t = 0; t < flipped.size(); ++t)
      flipped[t] += (*flips)[t] * static_cast<double>(count);
  }
  const Angles angles(system_, experiment);
  std::vector<Factor> factors;
  for (std::size_t t = 0; t < flipped.size(); ++t) {
    std::optional<Angles::Share> free;
    double offset = angles.terms[t].offset;
    for (std::size_t s = angles.terms[t].first; s < angles.terms[t].last; ++s) {
      const Angles::Share& share = angles.shares[s];
      if (prior_[share.parameter].kind == Marginal::Kind::pinned) {
        offset += (prior_[share.parameter].a - share.centre) * share.rate;
      } else if (std::exchange(free, share)) {
        return std::nullopt;
      }
    }
    if (!free) continue;
    offset = std::remainder(offset, 1.0);
    const double stayed = static_cast<double>(experiment.shots) - flipped[t];
    if (flipped[t] > 0)
      factors.push_back({free->parameter, free->centre, free->rate, offset, flipped[t]});
    if (stayed > 0)
      factors.push_back({free->parameter, free->centre, free->rate, offset + 0.5, stayed});
  }
  return factors;
}

}  // namespace qhl
