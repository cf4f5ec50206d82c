#include "batch/proposals.hpp"

#include <algorithm>

#include "design/time_scales.hpp"

namespace qhl {
namespace {

// The shortest time turns the widest parameter by this many radians, and the longest the narrowest
// by the second figure. One batch seldom narrows a posterior enough for more.
constexpr double kLeastTurn = 0.02;
constexpr double kMostTurn = 100;
// A batch ends at its longest useful times, so half of the proposals lie within this factor of
// those.
constexpr double kLateRange = 30;
// The share that is as short as can be, which shows the errors of preparation and readout.
constexpr double kInstantShare = 0.05;
// Up to this share they last about a radian of the evolution, which shows terms that do not
// commute.
constexpr double kBriefShare = 0.12;
// An inversion misses the mean by about this angle, where a fringe is steep.
constexpr double kProposedMiss = 0.4;
// Of the logarithm of a time: from a small part of a late fringe to another time scale.
constexpr double kLeastRetiming = 0.002;
constexpr double kMostRetiming = 0.4;
// The chance of each change of a state, a basis or a control.
constexpr double kChangeShare = 0.25;

// Five digits are easier to read, and to program into an instrument.
void set_round_time(const DesignContext& context, Experiment& experiment, double time) {
  const DesignOptions& options = *context.options;
  const double limit = context.likelihood->longest_time(experiment);
  options.set_time(experiment, options.allowed_time(std::stod(fmt::format("{:.5g}", time)), limit));
}

void miss_inversion(const DesignContext& context, Experiment& experiment, double angle,
                    RandomStream& random) {
  const Prior& prior = context.model->prior;
  const Scales scales = context.likelihood->scales(experiment, context.moments->mean);
  for (std::size_t p = 0; p < experiment.inversion.size(); ++p) {
    const double miss = angle * random.normal() / (scales.strengths[p] * experiment.time);
    double& value = experiment.inversion[p];
    if (std::isfinite(miss)) value = std::clamp(value + miss, prior[p].lowest, prior[p].highest);
  }
}

Interval proposed_times(const DesignContext& context, const Outlook& outlook,
                        const Scales& scales) {
  double widest = 0;
  double narrowest = HUGE_VAL;
  for (const std::size_t p : context.model->prior.free()) {
    widest = std::max(widest, std::sqrt(context.moments->variance[p]) * scales.strengths[p]);
    if (scales.strengths[p] > 0)
      narrowest = std::min(narrowest, outlook.widths[p] * scales.strengths[p]);
  }
  double latest = std::min(context.options->max_time, useful_time(scales));
  if (std::isinf(latest) && widest > 0) latest = kMostTurn / narrowest;
  if (!std::isfinite(latest)) latest = scales.norm > 0 ? kMostTurn / scales.norm : 1;
  const double earliest = std::min(kLeastTurn / std::max(widest, fastest_decay(scales)),
                                   latest / (kLateRange * kLateRange));
  return {std::clamp(context.options->min_time, earliest, latest), latest};
}

}  // namespace

Experiment propose(const DesignContext& context, const Outlook& outlook, RandomKey key) {
  const DesignOptions& options = *context.options;
  Experiment experiment = options.experiment(*context.model, 1, key);
  if (!options.menu.empty()) return experiment;
  RandomStream random(key, 1);
  const Outlook::Anchor& anchor = outlook.anchors[random.below(outlook.anchors.size())];
  const Scales scales = context.likelihood->scales(experiment, anchor.x);
  auto [earliest, latest] = proposed_times(context, outlook, scales);
  const double choice = random.uniform();
  if (choice < kBriefShare) {
    latest = std::min(latest, 3 / scales.norm);
    earliest = latest / kLateRange;
  } else if (choice > 0.5) {
    earliest = std::max(earliest, latest / kLateRange);
  }
  set_round_time(context, experiment,
                 choice < kInstantShare ? 0 : draw_log_uniform(earliest, latest, random));
  if (options.inverts) {
    experiment.inversion = context.moments->mean;
    experiment.inversion.resize(context.model->parameters.hamiltonian_size());
    miss_inversion(context, experiment, kProposedMiss, random);
  }
  return experiment;
}

Experiment propose_near(const DesignContext& context, Experiment experiment, RandomKey key) {
  const DesignOptions& options = *context.options;
  RandomStream random(key, 1);
  const auto changes = [&] { return random.uniform() < kChangeShare; };
  const auto any_qubit = [&] { return random.below(context.model->qubits()); };
  if (options.menu.empty() && options.prepare == kAny && changes()) {
    const char label = kProductStates[random.below(6)];
    experiment.prepare[any_qubit()] = label;
  }
  if (options.menu.empty() && options.measure == kAny && changes()) {
    const char basis = kBases[random.below(3)];
    experiment.measure[any_qubit()] = basis;
  }
  if (options.chooses_controls() && changes()) options.vary_control(experiment, random);
  const double shift = draw_log_uniform(kLeastRetiming, kMostRetiming, random);
  set_round_time(context, experiment, experiment.time * std::exp(shift * random.normal()));
  if (options.inverts) miss_inversion(context, experiment, kProposedMiss / 3, random);
  return experiment;
}

}  // namespace qhl
