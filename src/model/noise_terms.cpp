#include "model/noise_terms.hpp"

#include "base/error.hpp"

namespace qhl {
namespace {

using Op = Expression::Op;

// The value as a positive number, or as one times a parameter whose prior can be cut.
std::optional<Ceiling::Side> as_side(const Expression& e, const std::vector<Marginal>& marginals) {
  if (e.is_number() && e.value() > 0) return Ceiling::Side{e.value(), std::nullopt};
  if (e.op() == Op::parameter && marginals[e.index()].kind != Marginal::Kind::common)
    return Ceiling::Side{1, e.index()};
  if (e.op() != Op::multiply && e.op() != Op::divide) return std::nullopt;
  const auto a = as_side(e.left(), marginals);
  const auto b = as_side(e.right(), marginals);
  if (!a || !b || (b->parameter && (a->parameter || e.op() == Op::divide))) return std::nullopt;
  return Ceiling::Side{Expression::compute(e.op(), a->factor, b->factor),
                       a->parameter ? a->parameter : b->parameter};
}

}  // namespace

void NoiseTerms::replace_with(const NoiseTerms& other) {
  for (const NoiseKey& key : kNoiseKeys) {
    for (std::size_t q = 0; q < (other.*key.values).size(); ++q) {
      if (const auto& value = (other.*key.values)[q]) (this->*key.values)[q] = value;
    }
  }
  if (other.jumps) jumps = other.jumps;
}

Jump relaxation_jump(int qubit, const Expression& rate, const std::string& origin) {
  const ComplexOperator lower = {{{{qubit, 'X'}}, 0.5}, {{{qubit, 'Y'}}, {0, 0.5}}};
  return {rate, {{1, lower}}, origin};
}

Jump dephasing_jump(int qubit, const Expression& rate, const std::string& origin) {
  return {rate, {{1, {{PauliString{{qubit, 'Z'}}, 1.0}}}}, origin};
}

void set_noise(Physics& physics, const NoiseTerms& terms) {
  const auto stated_or_zero = [](const NoiseTerms::Values& values) {
    std::vector<NoiseValue> result;
    result.reserve(values.size());
    for (const auto& value : values) result.push_back(value.value_or(NoiseValue()));
    return result;
  };
  physics.readout_0to1 = stated_or_zero(terms.readout_0to1);
  physics.readout_1to0 = stated_or_zero(terms.readout_1to0);
  physics.preparation_error = stated_or_zero(terms.preparation_error);
  physics.depolarizing = stated_or_zero(terms.depolarizing)[0];
  physics.decay_rate = stated_or_zero(terms.decay_rate)[0];
  physics.time_offset = stated_or_zero(terms.time_offset)[0];
  physics.signal_offset = stated_or_zero(terms.signal_offset)[0];
  physics.signal_contrast = terms.signal_contrast[0].value_or(Physics().signal_contrast);
  physics.signal_sigma = stated_or_zero(terms.signal_sigma)[0];
  physics.jumps.clear();
  for (int q = 0; q < physics.qubits; ++q) {
    const auto& t1 = terms.t1[q];
    const auto& t2 = terms.t2[q];
    if (t1) physics.jumps.push_back(relaxation_jump(q, 1 / t1->value, t1->origin));
    if (!t2) continue;
    const Expression rate =
        t1 ? Expression::apply(Op::max, 0, 1 / t2->value - 0.5 / t1->value) / 2 : 0.5 / t2->value;
    if (!rate.is_zero()) physics.jumps.push_back(dephasing_jump(q, rate, t2->origin));
  }
  if (terms.jumps)
    physics.jumps.insert(physics.jumps.end(), terms.jumps->begin(), terms.jumps->end());
}

LifetimeRules lifetime_rules(const NoiseTerms& terms, const std::vector<Marginal>& marginals) {
  LifetimeRules rules;
  for (std::size_t q = 0; q < terms.t1.size(); ++q) {
    const auto& t1 = terms.t1[q];
    const auto& t2 = terms.t2[q];
    if (t1) rules.requirements.push_back({t1->value, t1->origin, "t1", {0, HUGE_VAL}});
    if (t2) rules.requirements.push_back({t2->value, t2->origin, "t2", {0, HUGE_VAL}});
    if (!t1 || !t2) continue;
    const auto lower = as_side(t2->value, marginals);
    const auto upper = as_side(2 * t1->value, marginals);
    if (!lower || !upper) {
      rules.requirements.push_back({t2->value / t1->value, t2->origin, "t2 / t1", {0, 2}});
    } else if (lower->parameter && lower->parameter == upper->parameter) {
      rules.requirements.push_back(
          {2 * lower->factor / upper->factor, t2->origin, "t2 / t1", {0, 2}});
    } else {
      rules.ceilings.push_back(
          {*lower, *upper, fmt::format("{}: t2 <= 2 t1 on qubit {}", t2->origin, q)});
    }
  }
  return rules;
}

}  // namespace qhl
