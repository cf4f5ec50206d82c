#include "model/ranges.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "model/counterexample.hpp"

namespace qhl {
namespace {

using Op = Expression::Op;

// Beyond any control, time or parameter in any unit, yet a product of ten is finite.
constexpr double kVast = 1e30;

// Whether it holds for all controls and times, and parameters in the given ranges.
template <typename ParameterRange>
bool always_holds(const Requirement& requirement, const std::vector<Latent>& latents,
                  const ParameterRange& parameter) {
  return meets(requirement, enclose(requirement.value, [&](Op kind, std::size_t index) -> Interval {
                 if (kind == Op::parameter) return parameter(index);
                 if (kind == Op::latent) return reach_of(latents[index]);
                 return {kind == Op::control ? -kVast : 0, kVast};
               }));
}

bool depends_on_setting(const Expression& e) {
  return e.depends_on(Op::control) || e.depends_on(Op::time) || e.depends_on(Op::duration);
}

void check_controls(const Experiment& experiment) {
  for (const auto& [name, control] : experiment.controls) {
    double largest = std::abs(control.value);
    for (const auto& point : control.points) largest = std::max(largest, std::abs(point[1]));
    if (!(largest <= kVast))
      refuse("the control {} reaches {}; the limit is {}", name, largest, kVast);
  }
}

void check_in_setting(const Requirement& requirement, const Domain& domain) {
  for (const std::size_t c : requirement.value.symbols(Op::control)) {
    const std::string& name = domain.model->controls[c];
    const auto control = domain.experiment->controls.find(name);
    if (control == domain.experiment->controls.end())
      refuse("{}: the experiment gives no value to the control {}", requirement.origin, name);
    if (requirement.steady && !control->second.points.empty()) {
      refuse("{}: {} has one value for a whole experiment, so the control {} cannot be a waveform",
             requirement.origin, requirement.subject, name);
    }
  }
  refuse_counterexample(requirement, domain);
}

}  // namespace

std::vector<Requirement> requirements_of(const Physics& physics) {
  constexpr Interval kAnything = {-HUGE_VAL, HUGE_VAL};
  constexpr Interval kRate = {0, HUGE_VAL};
  constexpr Interval kProbability = {0, 1};
  std::vector<Requirement> all;
  const auto add = [&](const NoiseValue& v, const char* subject, Interval allowed) {
    // Values for each qubit are often all the same.
    if (v.value.is_zero() ||
        (!all.empty() && all.back().value == v.value && all.back().origin == v.origin))
      return;
    all.push_back({v.value, v.origin, subject, allowed, true});
  };
  // First, since the range of t rests on it.
  add(physics.time_offset, "the offset", kAnything);
  for (const Generator* generator :
       {&physics.hamiltonian, &physics.stray, &physics.before, &physics.after}) {
    const bool instant = generator == &physics.before || generator == &physics.after;
    for (const Summand& s : *generator)
      all.push_back({s.coefficient, s.origin, "the coefficient", kAnything, instant});
  }
  for (const Jump& jump : physics.jumps) {
    all.push_back({jump.rate, jump.origin, "the rate", kRate});
    for (const Jump::Part& part : jump.parts)
      all.push_back({part.coefficient, jump.origin, "a coefficient of the operator"});
  }
  for (const auto* values :
       {&physics.preparation_error, &physics.readout_0to1, &physics.readout_1to0}) {
    for (const NoiseValue& value : *values) add(value, "the probability", kProbability);
  }
  add(physics.depolarizing, "the probability", kProbability);
  add(physics.decay_rate, "the rate", kRate);
  add(physics.signal_offset, "the offset", kAnything);
  add(physics.signal_contrast, "the contrast", kAnything);
  add(physics.signal_sigma, "the width", kRate);
  return all;
}

Hazards screen_requirements(const Model& model, const std::vector<Requirement>& requirements) {
  const std::vector<Latent>& latents = model.physics.latents;
  const auto reach = [&](std::size_t p) { return model.prior[p].reach(); };
  Hazards hazards;
  for (const Requirement& requirement : requirements) {
    if (!depends_on_setting(requirement.value)) {
      refuse_counterexample(requirement, {&model});
    } else if ((requirement.steady && requirement.value.depends_on(Op::control)) ||
               !always_holds(requirement, latents, reach)) {
      hazards.settings.push_back(requirement);
    }
  }
  for (const Summand& summand : model.physics.hamiltonian) {
    Requirement finite = {summand.coefficient, summand.origin};
    if (!always_holds(finite, latents, [](std::size_t) { return Interval{-kVast, kVast}; }))
      hazards.inversions.push_back(std::move(finite));
  }
  return hazards;
}

void cut_unsafe_tails(std::vector<Marginal>& marginals, const std::vector<Latent>& latents,
                      const std::vector<Requirement>& requirements) {
  const auto support = [&](std::size_t p) {
    return Interval{std::max(marginals[p].lowest, -kVast), std::min(marginals[p].highest, kVast)};
  };
  for (const Requirement& requirement : requirements) {
    if (always_holds(requirement, latents, support)) continue;
    for (const std::size_t p : requirement.value.symbols(Op::parameter)) {
      Marginal& law = marginals[p];
      if (law.kind == Marginal::Kind::normal) law = law.cut(law.reach().low, law.reach().high);
    }
  }
}

void check_ranges(const Model& model, const Experiment& experiment) {
  check_controls(experiment);
  for (const Requirement& requirement : model.hazards.settings)
    check_in_setting(requirement, {&model, &experiment});
  if (experiment.inversion.empty()) return;
  for (const Requirement& requirement : model.hazards.inversions)
    check_in_setting(requirement, {&model, &experiment, true});
}

}  // namespace qhl
