#include "model/counterexample.hpp"

#include <algorithm>
#include <numeric>
#include <queue>

#include "base/error.hpp"

namespace qhl {
namespace {

using Op = Expression::Op;

// Sums such as 0.7 + 0.1 + 0.2 may pass a bound by this much.
constexpr double kRoundingSlack = 1e-14;
// The nodes that one search may evaluate: some tens of milliseconds.
constexpr std::size_t kSearchWork = 1'000'000;
// A pole is taken as found once each range is down to this part of its width.
constexpr double kFinestPart = 1e-9;

// How far the values lie outside what is allowed; infinite if they are not finite.
double excess_of(const Requirement& requirement, Interval values) {
  if (!values.is_finite()) return HUGE_VAL;
  return std::max(requirement.allowed.low - values.low, values.high - requirement.allowed.high);
}

Interval control_range(const Control& control, Interval times) {
  const auto& points = control.points;
  if (points.empty()) return {control.value, control.value};
  Interval range = {HUGE_VAL, -HUGE_VAL};
  const auto include = [&](double x) { range = {std::min(range.low, x), std::max(range.high, x)}; };
  const auto later = [&](double time) {
    return std::partition_point(points.begin(), points.end(),
                                [&](const auto& point) { return point[0] <= time; });
  };
  for (const double time : {times.low, times.high}) {
    const auto next = later(time);
    const auto& [t0, y0] = next == points.begin() ? *next : next[-1];
    const auto& [t1, y1] = next == points.end() ? next[-1] : *next;
    include(t1 > t0 ? std::lerp(y0, y1, (time - t0) / (t1 - t0)) : y0);
  }
  std::for_each(later(times.low), later(times.high), [&](const auto& point) { include(point[1]); });
  return range;
}

// The range of a symbol over the whole domain; for a control, over the given times.
Interval symbol_range(const Domain& domain, Op kind, std::size_t index, Interval times) {
  const Model& model = *domain.model;
  const Experiment* experiment = domain.experiment;
  const auto only = [](double x) { return Interval{x, x}; };
  if (kind == Op::parameter)
    return domain.inverted ? only(experiment->inversion.at(index)) : model.prior[index].reach();
  if (kind == Op::latent) {
    const Latent& latent = model.physics.latents[index];
    return domain.inverted ? only(latent.mean) : reach_of(latent);
  }
  if (kind == Op::control)
    return control_range(experiment->controls.at(model.controls[index]), times);
  return kind == Op::time ? times : only(experiment->time);
}

Interval time_range(const Domain& domain) {
  if (domain.experiment == nullptr) return {};
  const double duration = domain.experiment->time;
  if (domain.inverted) return {0, duration};
  const Interval offset =
      enclose(domain.model->physics.time_offset.value, [&](Op kind, std::size_t index) {
        return symbol_range(domain, kind, index, {0, duration});
      });
  return {0, duration + (offset.is_finite() ? std::max(0.0, offset.high) : 0)};
}

class CounterexampleSearch {
 public:
  CounterexampleSearch(const Requirement& requirement, const Domain& domain, Interval times)
      : requirement_(requirement), domain_(domain) {
    for (const Op kind : {Op::parameter, Op::latent}) {
      for (const std::size_t index : requirement.value.symbols(kind)) {
        axes_.emplace_back(kind, index);
        whole_.push_back(symbol_range(domain, kind, index, times));
      }
    }
    bool varies = requirement.value.depends_on(Op::time);
    for (const std::size_t c : requirement.value.symbols(Op::control))
      varies = varies || !domain.experiment->controls.at(domain.model->controls[c]).points.empty();
    if (!varies) return;
    axes_.emplace_back(Op::time, 0);
    whole_.push_back(times);
  }

  // Takes the most suspect box first, and among equals the newest, which closes in on a pole.
  void run() {
    std::vector<Box> boxes;
    std::priority_queue<std::pair<double, std::size_t>> queue;
    const auto suspect = [&](Box box) {
      const Interval values = values_in(box);
      if (meets(requirement_, values)) return;
      queue.emplace(excess_of(requirement_, values), boxes.size());
      boxes.push_back(std::move(box));
    };
    for (suspect(whole_); !queue.empty();) {
      const auto [excess, number] = queue.top();
      queue.pop();
      Box box = std::move(boxes[number]);
      const Box point = worst_point(box);
      if (!meets(requirement_, values_in(point)) && is_possible(point)) refuse_point(point);
      const std::optional<std::size_t> axis = widest_axis(box);
      if (!axis || work_ > kSearchWork) {
        if (std::isinf(excess)) {
          refuse("{}: {} {} near {}; keep the prior and the controls away from there",
                 requirement_.origin, requirement_.subject,
                 axis ? "cannot be shown to be finite" : "is not finite", described(point));
        }
        if (axis) return;
        continue;
      }
      Box upper = box;
      std::tie(box[*axis].high, upper[*axis].low) = about_middle(*axis, box[*axis]);
      suspect(std::move(upper));
      suspect(std::move(box));
    }
  }

 private:
  using Box = std::vector<Interval>;  // by axis
  using Axis = std::pair<Op, std::size_t>;

  [[nodiscard]] const Interval* on_axis(const Box& box, Axis axis) const {
    const auto found = std::lower_bound(axes_.begin(), axes_.end(), axis);
    return found != axes_.end() && *found == axis ? &box[found - axes_.begin()] : nullptr;
  }

  [[nodiscard]] Interval range_in(const Box& box, Op kind, std::size_t index) const {
    if (const Interval* range = on_axis(box, {kind, index})) return *range;
    const Interval* times = on_axis(box, {Op::time, 0});
    return symbol_range(domain_, kind, index, times == nullptr ? Interval() : *times);
  }

  Interval values_in(const Box& box) {
    work_ += requirement_.value.size();
    return enclose(requirement_.value,
                   [&](Op kind, std::size_t index) { return range_in(box, kind, index); });
  }

  // The nearest values that the axis can take, below and above the middle of a range.
  [[nodiscard]] std::pair<double, double> about_middle(std::size_t axis, Interval range) const {
    const double middle = std::midpoint(range.low, range.high);
    const auto [kind, index] = axes_[axis];
    if (kind != Op::latent || domain_.model->physics.latents[index].choices.empty())
      return {middle, middle};
    std::pair ends(range.low, range.high);
    for (const double choice : domain_.model->physics.latents[index].choices) {
      if (choice <= middle) ends.first = std::max(ends.first, choice);
      if (choice > middle) ends.second = std::min(ends.second, choice);
    }
    return ends;
  }

  [[nodiscard]] std::optional<std::size_t> widest_axis(const Box& box) const {
    std::optional<std::size_t> widest;
    double most = kFinestPart;
    for (std::size_t a = 0; a < box.size(); ++a) {
      if (std::nextafter(box[a].low, HUGE_VAL) >= box[a].high && axes_[a].first != Op::latent)
        continue;
      const double part = (box[a].high - box[a].low) / (whole_[a].high - whole_[a].low);
      if (part > most) std::tie(widest, most) = std::pair(a, part);
    }
    return widest;
  }

  // From the middle, each coordinate in turn goes to an end at which the value is worse.
  Box worst_point(const Box& box) {
    Box point(box.size());
    for (std::size_t a = 0; a < box.size(); ++a)
      point[a].low = point[a].high = about_middle(a, box[a]).first;
    double worst = excess_of(requirement_, values_in(point));
    for (std::size_t a = 0; a < box.size(); ++a) {
      for (const double end : {box[a].low, box[a].high}) {
        const Interval kept = std::exchange(point[a], {end, end});
        const double excess = excess_of(requirement_, values_in(point));
        if (excess > worst) {
          worst = excess;
        } else {
          point[a] = kept;
        }
      }
    }
    return point;
  }

  // False if the point lies where a ceiling has cut the prior.
  [[nodiscard]] bool is_possible(const Box& point) const {
    const auto value = [&](const Ceiling::Side& side) -> double {
      const Interval* x =
          side.parameter ? on_axis(point, {Op::parameter, *side.parameter}) : nullptr;
      return x == nullptr ? NAN : side.factor * x->low;
    };
    return std::ranges::none_of(domain_.model->prior.ceilings(), [&](const Ceiling& ceiling) {
      return value(ceiling.lower) > value(ceiling.upper);
    });
  }

  [[nodiscard]] std::string described(const Box& point) const {
    const Model& model = *domain_.model;
    std::vector<std::string> values;
    const auto add = [&](const std::string& name, Op kind, std::size_t index) {
      values.push_back(fmt::format("{} = {:.6g}", name, range_in(point, kind, index).low));
    };
    for (const auto& [kind, index] : axes_) {
      if (kind == Op::parameter) add(model.parameters[index].name, kind, index);
      if (kind == Op::latent) add(model.physics.latents[index].name, kind, index);
      if (kind == Op::time) add("t", kind, index);
    }
    for (const std::size_t c : requirement_.value.symbols(Op::control))
      add(model.controls[c], Op::control, c);
    if (requirement_.value.depends_on(Op::duration)) add("duration", Op::duration, 0);
    return listed(values) + (domain_.inverted ? " in the inversion" : "");
  }

  [[noreturn]] void refuse_point(const Box& point) {
    const Interval value = values_in(point);
    const std::string where = described(point);
    const auto [low, high] = requirement_.allowed;
    const std::string rule = !value.is_finite() ? ""
                             : std::isinf(high)
                                 ? ", but must not be negative"
                                 : fmt::format(", but must be between {} and {}", low, high);
    const bool by_prior = requirement_.value.depends_on(Op::parameter) && !domain_.inverted;
    refuse("{}: {} is {}{}{}{}", requirement_.origin, requirement_.subject,
           value.is_finite() ? fmt::format("{:.6g}", value.low) : "not finite",
           where.empty() ? "" : " at " + where, rule,
           by_prior ? "; the prior must exclude such values" : "");
  }

  const Requirement& requirement_;
  const Domain& domain_;
  std::vector<Axis> axes_;  // ascending
  Box whole_;
  std::size_t work_ = 0;
};

}  // namespace

Interval reach_of(const Latent& latent) {
  if (latent.choices.empty()) {
    return {latent.mean - kNormalReach * latent.deviation,
            latent.mean + kNormalReach * latent.deviation};
  }
  const auto [least, greatest] = std::ranges::minmax(latent.choices);
  return {least, greatest};
}

bool meets(const Requirement& requirement, Interval values) {
  return excess_of(requirement, values) <= kRoundingSlack;
}

void refuse_counterexample(const Requirement& requirement, const Domain& domain) {
  const Interval times = time_range(domain);
  const Interval values = enclose(requirement.value, [&](Op kind, std::size_t index) {
    return symbol_range(domain, kind, index, times);
  });
  if (!meets(requirement, values)) CounterexampleSearch(requirement, domain, times).run();
}

}  // namespace qhl
