#include "kernels/idle/idle.hpp"

#include <algorithm>
#include <map>

namespace qhl {
namespace {

// Z-type terms by qubit: each with the other qubit, or with its own for a field.
using TermsByQubit = std::vector<std::vector<std::pair<int, const PauliTerm*>>>;

struct IdleStructure {
  TermsByQubit before;
  TermsByQubit during;
  TermsByQubit after;
  std::vector<Affine> relaxation;
  std::vector<Affine> decoherence;
};

bool sort_by_qubit(const std::vector<PauliTerm>& terms, int qubits, TermsByQubit& sorted) {
  sorted.resize(qubits);
  for (const PauliTerm& term : terms) {
    if (!is_diagonal(term.pauli) || term.pauli.size() > 2) return false;
    const int a = term.pauli.begin()->first;
    const int b = term.pauli.rbegin()->first;
    sorted[a].emplace_back(b, &term);
    if (a != b) sorted[b].emplace_back(a, &term);
  }
  return true;
}

// Takes in a multiple of Lower, or a real combination of Z and the identity.
bool add_idle_noise(const Dissipator& dissipator, IdleStructure& structure) {
  if (dissipator.a != dissipator.b) return false;
  std::map<char, Complex> weights;
  std::optional<int> qubit;
  for (const auto& [pauli, weight] : dissipator.a) {
    if (weight.imag() != 0 && (pauli.empty() || is_diagonal(pauli))) return false;
    if (pauli.size() > 1 || (qubit && !pauli.empty() && pauli.begin()->first != *qubit))
      return false;
    if (!pauli.empty()) qubit = pauli.begin()->first;
    weights[pauli.empty() ? 'I' : pauli.begin()->second] = weight;
  }
  if (!qubit) return true;
  if (!weights.contains('X') && !weights.contains('Y')) {
    structure.decoherence[*qubit].add(dissipator.rate, 2 * std::norm(weights['Z']));
    return true;
  }
  if (weights.size() != 2 || weights['Y'] != Complex(0, 1) * weights['X']) return false;
  structure.relaxation[*qubit].add(dissipator.rate, 4 * std::norm(weights['X']));
  structure.decoherence[*qubit].add(dissipator.rate, 2 * std::norm(weights['X']));
  return true;
}

// The qubits that are measured in X or Y, and that have a coherence to show.
std::vector<int> coherent_qubits(const Program& program) {
  std::vector<int> qubits;
  for (int q = 0; q < program.system->qubits; ++q) {
    const char basis = program.measure[q];
    if ((basis == 'X' || basis == 'Y') && basis_of(program.prepare[q]) != 'Z') qubits.push_back(q);
  }
  return qubits;
}

class IdlePlanner {
 public:
  IdlePlanner(const IdleStructure& structure, const Program& program)
      : structure_(&structure), program_(&program) {
    plan_.system = program.system;
    plan_.time = program.time;
  }

  IdlePlan build(const Outcomes& outcomes) && {
    add_legs();
    for (int q = 0; q < plan_.system->qubits; ++q) {
      if (program_->measure[q] != 'I') site_of(q);
    }
    measured_ = plan_.sites.size();
    for (const int qubit : coherent_qubits(*program_)) add_coherence(qubit);
    std::vector<int> signs(plan_.coherences.size());
    add_patterns(signs, 0, false);
    plan_.outcomes = outcomes.empty() ? all_outcomes(program_->measure) : outcomes;
    const std::string* previous = nullptr;
    for (const std::string& outcome : plan_.outcomes) {
      const auto same =
          previous == nullptr ? outcome.begin() : std::ranges::mismatch(outcome, *previous).in1;
      plan_.shared_bits.push_back(same - outcome.begin());
      previous = &outcome;
    }
    return std::move(plan_);
  }

 private:
  struct LegSource {
    const TermsByQubit* terms;
    bool undone;
    const std::string* pulse;  // after it; may be null
  };
  // A coupling to a coherence.
  struct Link {
    std::size_t coherence;
    std::size_t coupling;
  };

  void add_leg(IdlePlan::Leg leg, LegSource source) {
    if (source.pulse != nullptr && source.pulse->empty()) source.pulse = nullptr;
    plan_.legs.push_back(leg);
    sources_.push_back(source);
  }

  void add_legs() {
    const std::vector<Segment>& segments = program_->segments;
    if (!plan_.system->before.empty())
      add_leg({0, 1, false}, {&structure_->before, false, nullptr});
    for (const Segment& segment : segments)
      add_leg({segment.begin, segment.end, true}, {&structure_->during, false, &segment.pulse});
    for (std::size_t k = segments.size(); !program_->inversion.empty() && k-- > 0;) {
      add_leg({segments[k].begin, std::min(segments[k].end, plan_.time), false},
              {&structure_->during, true, k > 0 ? &segments[k - 1].pulse : nullptr});
    }
    if (!plan_.system->after.empty()) add_leg({0, 1, false}, {&structure_->after, false, nullptr});
  }

  [[nodiscard]] char pulse_after(std::size_t leg, int qubit) const {
    return sources_[leg].pulse == nullptr ? 'I' : (*sources_[leg].pulse)[qubit];
  }

  std::size_t site_of(int qubit) {
    const auto [entry, is_new] = sites_.emplace(qubit, plan_.sites.size());
    if (!is_new) return entry->second;
    IdlePlan::Site site{qubit,
                        program_->measure[qubit],
                        program_->prepare[qubit],
                        structure_->relaxation[qubit],
                        structure_->decoherence[qubit],
                        {}};
    for (std::size_t leg = 0; leg < sources_.size(); ++leg) {
      const char pulse = pulse_after(leg, qubit);
      site.flips.push_back(pulse == 'X' || pulse == 'Y' ? 1 : 0);
    }
    plan_.sites.push_back(std::move(site));
    links_.emplace_back();
    return entry->second;
  }

  void add_coherence(int qubit) {
    IdlePlan::Coherence coherence{site_of(qubit), 1, std::vector<double>(sources_.size()), {}, {}};
    double sign = 1;
    for (std::size_t leg = sources_.size(); leg-- > 0;) {
      const char pulse = pulse_after(leg, qubit);
      if (pulse == 'X' || pulse == 'Y') sign = -sign;
      if (pulse == 'Y' || pulse == 'Z') coherence.start = -coherence.start;
      coherence.signs[leg] = sign;
    }
    const auto [zero, one] = qubit_state(program_->prepare[qubit]);
    coherence.start *= sign > 0 ? zero * std::conj(one) : one * std::conj(zero);
    if (program_->measure[qubit] == 'Y') coherence.start *= Complex(0, 1);
    for (std::size_t leg = 0; leg < sources_.size(); ++leg) {
      for (const auto& [other, term] : (*sources_[leg].terms)[qubit]) {
        const IdlePlan::Rotation rotation{
            leg, sources_[leg].undone ? Affine{-term->at(program_->inversion), {}} : Affine(*term)};
        if (other == qubit) {
          coherence.fields.push_back(rotation);
          continue;
        }
        const auto [entry, is_new] = couplings_.try_emplace({leg, term}, plan_.couplings.size());
        if (is_new) plan_.couplings.push_back(rotation);
        const std::size_t neighbour = site_of(other);
        links_[neighbour].push_back({plan_.coherences.size(), entry->second});
      }
    }
    for (const Jitter& jitter : plan_.system->jitters) {
      if (jitter.qubit == qubit) coherence.jitters.push_back(&jitter);
    }
    coherence_at_[coherence.site] = plan_.coherences.size();
    plan_.coherences.push_back(std::move(coherence));
  }

  // Nothing for an unmeasured site beside no coherence, whose factor is 1.
  std::optional<std::size_t> factor_of(std::size_t site, const std::vector<int>& signs) {
    if (const auto own = coherence_at_.find(site);
        own != coherence_at_.end() && signs[own->second] != 0) {
      return 2 * own->second + (signs[own->second] < 0 ? 1 : 0);
    }
    std::vector<int> seen;
    IdlePlan::Neighbour neighbour{site, {}};
    for (const auto& [coherence, coupling] : links_[site]) {
      const int sign = seen.emplace_back(signs[coherence]);
      const std::size_t leg = plan_.couplings[coupling].leg;
      if (sign != 0)
        neighbour.shifts.push_back({coupling, sign * plan_.coherences[coherence].signs[leg]});
    }
    if (site >= measured_ && neighbour.shifts.empty()) return std::nullopt;
    const auto [entry, is_new] = neighbours_.try_emplace({site, seen}, plan_.neighbours.size());
    if (is_new) {
      std::ranges::stable_sort(neighbour.shifts, {},
                               [&](auto shift) { return plan_.couplings[shift.coupling].leg; });
      plan_.neighbours.push_back(std::move(neighbour));
    }
    return 2 * plan_.coherences.size() + entry->second;
  }

  // The first sign that is not 0 is +1, which leaves out the conjugate patterns.
  void add_patterns(std::vector<int>& signs, std::size_t next, bool begun) {
    if (next == signs.size()) {
      std::vector<std::size_t>& pattern = plan_.patterns.emplace_back();
      for (std::size_t site = 0; site < plan_.sites.size(); ++site) {
        if (const auto factor = factor_of(site, signs)) pattern.push_back(*factor);
      }
      return;
    }
    for (const int sign : {0, 1, -1}) {
      signs[next] = sign;
      if (begun || sign >= 0) add_patterns(signs, next + 1, begun || sign != 0);
    }
  }

  const IdleStructure* structure_;
  const Program* program_;
  IdlePlan plan_{};
  std::vector<LegSource> sources_;
  std::size_t measured_ = 0;  // the first sites
  std::map<int, std::size_t> sites_;
  std::vector<std::vector<Link>> links_;  // by site
  std::map<std::size_t, std::size_t> coherence_at_;
  std::map<std::pair<std::size_t, const PauliTerm*>, std::size_t> couplings_;
  std::map<std::pair<std::size_t, std::vector<int>>, std::size_t> neighbours_;
};

class IdleKernel : public DirectKernel {
 public:
  explicit IdleKernel(IdleStructure structure) : structure_(std::move(structure)) {}

  [[nodiscard]] std::string_view name() const override { return "idle"; }
  [[nodiscard]] bool averages_jitters() const override { return true; }
  [[nodiscard]] bool holds_state_vector() const override { return false; }

  [[nodiscard]] double cost(const Program& program, double outcomes) const override {
    if (!program.amplitudes.empty() || program.measure == kEcho || !program.steady())
      return HUGE_VAL;
    const std::vector<int> coherent = coherent_qubits(program);
    if (coherent.size() > kMostCoherences) return HUGE_VAL;
    const auto width = static_cast<double>(outcome_width(program.measure));
    double factors = width;
    for (const int qubit : coherent)
      factors += static_cast<double>(structure_.during[qubit].size());
    const double products = std::min(outcomes * width, std::exp2(width + 1));
    return 50 * factors * static_cast<double>(program.segments.size()) +
           2 * (1 + std::pow(3.0, coherent.size())) * (factors + products);
  }

 protected:
  [[nodiscard]] Circuit circuit(const Program& program, const Outcomes& outcomes) const override {
    return [plan = IdlePlanner(structure_, program).build(outcomes)](
               const Batch& batch, Output out) { evaluate_idle(plan, batch, out); };
  }

 private:
  IdleStructure structure_;
};

}  // namespace

std::unique_ptr<Kernel> make_idle_kernel(const System& system) {
  IdleStructure structure;
  structure.relaxation.resize(system.qubits);
  structure.decoherence.resize(system.qubits);
  const auto taken = [&](const Dissipator& noise) { return add_idle_noise(noise, structure); };
  if (!sort_by_qubit(system.before, system.qubits, structure.before) ||
      !sort_by_qubit(system.terms, system.qubits, structure.during) ||
      !sort_by_qubit(system.after, system.qubits, structure.after) ||
      !std::ranges::all_of(system.dissipators, taken)) {
    return nullptr;
  }
  return std::make_unique<IdleKernel>(std::move(structure));
}

}  // namespace qhl
