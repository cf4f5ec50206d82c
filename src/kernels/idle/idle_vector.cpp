// The vector code of the idle kernel.
#include <numeric>

#include "kernels/idle/idle.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/idle/idle_vector.cpp"
#include <hwy/foreach_target.h>

#include "kernels/pack-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

class IdleEvaluation {
 public:
  using Real = Pack<kNarrow>;
  using Phase = ComplexPack<kNarrow>;

  explicit IdleEvaluation(const IdlePlan& plan)
      : plan_(&plan), legs_(plan.legs.size()), width_(plan.outcomes[0].size()) {
    const std::size_t factors = 2 * plan.coherences.size() + plan.neighbours.size();
    const std::array sizes = {legs_, plan.sites.size() * legs_, 4 * plan.couplings.size(),
                              4 * factors, 2 * (width_ + 1)};
    thread_local Rows scratch;
    lengths_ = reserve(scratch, std::reduce(sizes.begin(), sizes.end()) * Real::kSize);
    survivals_ = lengths_ + sizes[0] * Real::kSize;
    couplings_ = survivals_ + sizes[1] * Real::kSize;
    factors_ = couplings_ + sizes[2] * Real::kSize;
    products_ = factors_ + sizes[3] * Real::kSize;
  }

  void run(const double* lanes, Output out) {
    lanes_ = lanes;
    fill_legs();
    std::size_t factor = 0;
    for (const IdlePlan::Coherence& coherence : plan_->coherences) {
      const Phase value = coherence_of(coherence) * Real::filled(0.5);
      const Phase opposite = value * Real::filled(-1);
      read_out(plan_->sites[coherence.site], value, opposite, factor++);
      read_out(plan_->sites[coherence.site], value.conjugated(), opposite.conjugated(), factor++);
    }
    for (const IdlePlan::Neighbour& neighbour : plan_->neighbours) relax(neighbour, factor++);
    for (std::size_t p = 0; p < plan_->patterns.size(); ++p) add_pattern(p, out);
    for (std::size_t k = 0; k < plan_->outcomes.size(); ++k)
      Real::read(out.row(k)).at_least(Real::filled(0)).write(out.row(k));
  }

 private:
  // The lengths of the legs, what survives of each site's population, and for each coupling J both
  // exp(-2i J length) and J.
  void fill_legs() {
    const Real last = Real::filled(plan_->time) + Real::read(plan_->system->time_offset, lanes_);
    Real now = Real::filled(0);
    for (std::size_t l = 0; l < legs_; ++l) {
      const IdlePlan::Leg& leg = plan_->legs[l];
      Real length = Real::filled(leg.end - leg.begin);
      if (leg.noisy) {
        const Real end = last.at_most(Real::filled(leg.end));
        length = end - std::exchange(now, end);
      }
      length.write(lengths_, l);
      for (std::size_t s = 0; leg.noisy && s < plan_->sites.size(); ++s) {
        const Affine& rate = plan_->sites[s].relaxation;
        if (!rate.is_zero())
          (Real::read(rate, lanes_) * length).decay().write(survivals_, s * legs_ + l);
      }
    }
    for (std::size_t c = 0; c < plan_->couplings.size(); ++c) {
      const auto& [leg, coefficient] = plan_->couplings[c];
      const Real strength = Real::read(coefficient, lanes_);
      Phase::phase(strength * Real::read(lengths_, leg) * -2).write(couplings_, 2 * c);
      strength.write(couplings_, 4 * c + 2);
    }
  }

  [[nodiscard]] Real polarisation(const IdlePlan::Site& site) const {
    return Real::filled(1) - Real::read(plan_->system->preparation_error[site.qubit], lanes_) * 2;
  }

  [[nodiscard]] Phase coherence_of(const IdlePlan::Coherence& coherence) const {
    const IdlePlan::Site& site = plan_->sites[coherence.site];
    Real angle = Real::filled(0);
    for (const auto& [leg, coefficient] : coherence.fields) {
      angle = (Real::read(lengths_, leg) * (-2 * coherence.signs[leg]))
                  .times_plus(Real::read(coefficient, lanes_), angle);
    }
    Real elapsed = Real::filled(0);
    Real exposure = Real::filled(0);  // to a constant field, which an echo cancels
    for (std::size_t l = 0; l < legs_; ++l) {
      if (!plan_->legs[l].noisy) continue;
      elapsed = elapsed + Real::read(lengths_, l);
      exposure = exposure + Real::read(lengths_, l) * (-2 * coherence.signs[l]);
    }
    Real loss = Real::read(site.decoherence, lanes_) * elapsed;
    Phase value = Phase::filled(coherence.start);
    for (const Jitter* jitter : coherence.jitters) {
      const Real turn = Real::read(jitter->amplitude, lanes_) * exposure;
      const Latent& law = jitter->law;
      if (law.choices.empty()) {
        angle = angle + turn * law.mean;
        loss = loss + turn * turn * (law.deviation * law.deviation / 2);
        continue;
      }
      Phase mean = Phase::filled(0);
      for (std::size_t k = 0; k < law.choices.size(); ++k)
        mean = Phase::phase(turn * law.choices[k]).times_plus(Real::filled(law.weights[k]), mean);
      value = value * mean;
    }
    return value * Phase::phase(angle) * (loss.decay() * polarisation(site));
  }

  // With w = 2 sum of sign J, the populations obey d(p0)/dt = -i w p0 + rate p1 and
  // d(p1)/dt = (i w - rate) p1.
  void relax(const IdlePlan::Neighbour& neighbour, std::size_t factor) const {
    const IdlePlan::Site& site = plan_->sites[neighbour.site];
    const double pole = site.label == '0' ? 0.5 : (site.label == '1' ? -0.5 : 0);
    const Real excess = polarisation(site) * pole;
    Phase zero = {Real::filled(0.5) + excess, Real::filled(0)};
    Phase one = {Real::filled(0.5) - excess, Real::filled(0)};
    auto shift = neighbour.shifts.begin();
    for (std::size_t l = 0; l < legs_; ++l) {
      const auto in_leg = [&] {
        return shift != neighbour.shifts.end() && plan_->couplings[shift->coupling].leg == l;
      };
      const bool shifted = in_leg();
      Phase turn = Phase::filled(1);
      Real beat = Real::filled(0);  // 2 w
      for (; in_leg(); ++shift) {
        const Phase own = Phase::read(couplings_, 2 * shift->coupling);
        turn = turn * Phase{own.re, own.im * shift->sign};
        beat = beat + Real::read(couplings_, 4 * shift->coupling + 2) * (4 * shift->sign);
      }
      Phase stayed = shifted ? one * turn.conjugated() : one;
      if (shifted) zero = zero * turn;
      if (plan_->legs[l].noisy && !site.relaxation.is_zero()) {
        stayed = stayed * Real::read(survivals_, neighbour.site * legs_ + l);
        if (shifted) {
          const Real rate = Real::read(site.relaxation, lanes_);
          const Real share =
              rate / rate.times_plus(rate, beat.times_plus(beat, Real::filled(1e-300)));
          zero = (one * turn - stayed).times_plus(Phase{rate * share, beat * share}, zero);
        } else {
          zero = zero + one - stayed;
        }
      }
      one = stayed;
      if (site.flips[l] != 0) std::swap(zero, one);
    }
    if (site.basis == 'I') return (zero + one).write(factors_, 2 * factor);
    if (site.basis != 'Z') zero = one = (zero + one) * Real::filled(0.5);
    read_out(site, zero, one, factor);
  }

  HWY_INLINE void read_out(const IdlePlan::Site& site, const Phase& zero, const Phase& one,
                           std::size_t factor) const {
    const auto& [up, down] = plan_->system->readout[site.qubit];
    const Phase moved = one * Real::read(down, lanes_) - zero * Real::read(up, lanes_);
    (zero + moved).write(factors_, 2 * factor);
    (one - moved).write(factors_, 2 * factor + 1);
  }

  // Outcomes that begin alike share the first part of their product.
  void add_pattern(std::size_t index, Output out) const {
    const std::vector<std::size_t>& pattern = plan_->patterns[index];
    Phase common = Phase::filled(index == 0 ? 1 : 2);
    for (std::size_t k = width_; k < pattern.size(); ++k)
      common = common * Phase::read(factors_, 2 * pattern[k]);
    common.write(products_, 0);
    for (std::size_t k = 0; k < plan_->outcomes.size(); ++k) {
      const char* bits = plan_->outcomes[k].data();
      const auto factor = [&](std::size_t q) HWY_ATTR {
        return Phase::read(factors_, 2 * pattern[q] + (bits[q] == '1' ? 1 : 0));
      };
      std::size_t q = std::min(plan_->shared_bits[k], width_ - 1);
      Phase product = Phase::read(products_, q);
      for (; q + 1 < width_; ++q) {
        product = product * factor(q);
        product.write(products_, q + 1);
      }
      const Real term = (product * factor(q)).re;
      (index == 0 ? term : term + Real::read(out.row(k))).write(out.row(k));
    }
  }

  const IdlePlan* plan_;
  std::size_t legs_;
  std::size_t width_;
  const double* lanes_ = nullptr;
  double* lengths_;
  double* survivals_;
  double* couplings_;
  double* factors_;
  double* products_;
};

void run_idle(const IdlePlan& plan, const Batch& batch, Output out) {
  IdleEvaluation evaluation(plan);
  for (std::size_t i = 0; i < batch.count; i += IdleEvaluation::Real::kSize)
    evaluation.run(batch.rows + i, {out.data + i, out.stride});
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {

HWY_EXPORT(run_idle);

void evaluate_idle(const IdlePlan& plan, const Batch& batch, Output out) {
  HWY_DYNAMIC_DISPATCH(run_idle)(plan, batch, out);
}

}  // namespace qhl
#endif
