#include "model/ceilings.hpp"

#include <algorithm>
#include <map>

#include "base/block.hpp"
#include "base/error.hpp"

namespace qhl {
namespace {

// With n children a weight can fall off within 1 / n of the quantiles, so the cells grow with n.
constexpr std::size_t kFewestCells = 1024;
constexpr std::size_t kCellsPerChild = 128;

Interval side_range(const Ceiling::Side& side, const std::vector<Marginal>& marginals) {
  if (!side.parameter) return {side.factor, side.factor};
  const Marginal& law = marginals[*side.parameter];
  return {side.factor * law.lowest, side.factor * law.highest};
}

bool is_free(const Ceiling::Side& side, const std::vector<Marginal>& marginals) {
  return side.parameter && marginals[*side.parameter].kind != Marginal::Kind::pinned;
}

// Returns whether the side's marginal changed.
bool narrow_side(const Ceiling::Side& side, Interval room, std::vector<Marginal>& marginals) {
  if (!is_free(side, marginals)) return false;
  Marginal& law = marginals[*side.parameter];
  const Marginal before = law;
  law = law.cut(room.low / side.factor, room.high / side.factor);
  return law != before;
}

// A neighbour of a parameter, and the bound that the parameter sets it.
struct Tie {
  bool below;
  double ratio;
  const Ceiling* ceiling;
  bool operator==(const Tie& other) const { return below == other.below && ratio == other.ratio; }
};
using Ties = std::map<std::size_t, std::map<std::size_t, Tie>>;

[[noreturn]] void refuse_loop(const Ceiling& ceiling) {
  refuse("{} ties parameters in a loop, to which the prior cannot be cut", ceiling.origin);
}

Ties ties_of(const std::vector<Marginal>& marginals, const std::vector<Ceiling>& ceilings) {
  Ties ties;
  for (const Ceiling& ceiling : ceilings) {
    const auto& [lower, upper, origin] = ceiling;
    if (!is_free(lower, marginals) || !is_free(upper, marginals)) continue;
    if (side_range(lower, marginals).high <= side_range(upper, marginals).low) continue;
    const Tie tie = {true, upper.factor / lower.factor, &ceiling};
    if (ties[*upper.parameter].emplace(*lower.parameter, tie).first->second != tie)
      refuse_loop(ceiling);
    ties[*lower.parameter].emplace(*upper.parameter, Tie{false, 1 / tie.ratio, &ceiling});
  }
  return ties;
}

}  // namespace

void narrow_to_ceilings(std::vector<Marginal>& marginals, const std::vector<Ceiling>& ceilings) {
  // A bound passes at least one ceiling further in each round.
  bool changed = true;
  for (std::size_t round = 0; changed && round <= ceilings.size(); ++round) {
    changed = false;
    for (const Ceiling& ceiling : ceilings) {
      const double least = side_range(ceiling.lower, marginals).low;
      const double most = side_range(ceiling.upper, marginals).high;
      if (least > most)
        refuse("{} cannot hold: the left side is {} or more, and the right {} or less",
               ceiling.origin, least, most);
      located(ceiling.origin, [&] {
        changed |= narrow_side(ceiling.lower, {-HUGE_VAL, most}, marginals);
        changed |= narrow_side(ceiling.upper, {least, HUGE_VAL}, marginals);
      });
    }
  }
}

TiedParameters::TiedParameters(const std::vector<Marginal>& marginals,
                               const std::vector<Ceiling>& ceilings) {
  const Ties ties = ties_of(marginals, ceilings);
  // Roots with the most neighbours leave the fewest nodes that need a table.
  std::vector<std::size_t> roots;
  for (const auto& entry : ties) roots.push_back(entry.first);
  std::stable_sort(roots.begin(), roots.end(), [&](std::size_t a, std::size_t b) {
    return ties.at(a).size() > ties.at(b).size();
  });
  std::vector<bool> placed(marginals.size());
  std::vector<std::vector<std::size_t>> children;
  for (const std::size_t root : roots) {
    if (placed[root]) continue;
    placed[root] = true;
    nodes_.push_back({root, marginals[root], std::nullopt});
    for (std::size_t n = nodes_.size() - 1; n < nodes_.size(); ++n) {
      children.emplace_back();
      const std::optional<std::size_t> parent = nodes_[n].parent;
      for (const auto& [p, tie] : ties.at(nodes_[n].parameter)) {
        if (parent && nodes_[*parent].parameter == p) continue;
        if (placed[p]) refuse_loop(*tie.ceiling);
        placed[p] = true;
        children[n].push_back(nodes_.size());
        nodes_.push_back({p, marginals[p], n, tie.below, tie.ratio});
      }
    }
  }
  for (std::size_t n = nodes_.size(); n-- > 0;) {
    if (!children[n].empty()) weigh(n, children[n]);
  }
  if (!std::isfinite(log_share_))
    refuse("{} leaves next to nothing of the prior", ceilings.front().origin);
}

// The midpoint rule over the node's quantiles.
void TiedParameters::weigh(std::size_t index, const std::vector<std::size_t>& children) {
  Node& node = nodes_[index];
  const std::size_t cells = std::max(kFewestCells, kCellsPerChild * children.size());
  std::vector<double> logs(cells);
  for (std::size_t c = 0; c < cells; ++c) {
    const double x = node.law.quantile((static_cast<double>(c) + 0.5) / static_cast<double>(cells));
    for (const std::size_t k : children) {
      const Interval room = nodes_[k].room(x);
      logs[c] += std::log(nodes_[k].mass_below(room.high) - nodes_[k].mass_below(room.low));
    }
  }
  const double peak = *std::max_element(logs.begin(), logs.end());
  node.mass.assign(1, 0.0);
  for (const double value : logs) node.mass.push_back(node.mass.back() + std::exp(value - peak));
  const double total = node.mass.back();
  for (double& mass : node.mass) mass /= total;
  log_share_ += peak + std::log(total / static_cast<double>(cells));
}

Interval TiedParameters::Node::room(double parent_value) const {
  const double bound = std::clamp(ratio * parent_value, law.lowest, law.highest);
  return below ? Interval{law.lowest, bound} : Interval{bound, law.highest};
}

double TiedParameters::Node::mass_below(double x) const {
  const double place = law.share_below(x) * static_cast<double>(mass.size() - 1);
  const std::size_t cell = std::min(static_cast<std::size_t>(place), mass.size() - 2);
  return std::lerp(mass[cell], mass[cell + 1], place - static_cast<double>(cell));
}

double TiedParameters::Node::value_at(double share) const {
  const auto above = std::upper_bound(mass.begin() + 1, mass.end() - 1, share);
  const double width = *above - above[-1];
  const double place =
      static_cast<double>(above - 1 - mass.begin()) + (width > 0 ? (share - above[-1]) / width : 0);
  return law.quantile(place / static_cast<double>(mass.size() - 1));
}

Interval TiedParameters::room_in(const Node& node, const double* particle) const {
  if (!node.parent) return {node.law.lowest, node.law.highest};
  return node.room(particle[nodes_[*node.parent].parameter * kBlock]);
}

void TiedParameters::transform(const double* uniforms, double* block) const {
  for (const Node& node : nodes_) {
    const std::size_t row = node.parameter * kBlock;
    for (std::size_t i = 0; i < kBlock; ++i) {
      const auto [low, high] = room_in(node, block + i);
      const double share =
          std::lerp(node.mass_below(low), node.mass_below(high), uniforms[row + i]);
      block[row + i] = std::clamp(node.value_at(share), low, high);
    }
  }
}

void TiedParameters::exclude(const double* block, double* row) const {
  for (const Node& node : nodes_) {
    for (std::size_t i = 0; node.parent && i < kBlock; ++i) {
      const auto [low, high] = room_in(node, block + i);
      const double x = block[node.parameter * kBlock + i];
      if (x < low || x > high) row[i] = -HUGE_VAL;
    }
  }
}

void TiedParameters::confine(double* block, std::span<const double> variances) const {
  // A mirror image in units of the widths, so that the less certain of the two gives way.
  for (const Node& node : nodes_) {
    if (!node.parent) continue;
    const std::size_t parent = nodes_[*node.parent].parameter;
    const double own = variances[node.parameter];
    const double both = own + node.ratio * node.ratio * variances[parent];
    const double part = both > 0 ? own / both : 1;
    for (std::size_t i = 0; i < kBlock; ++i) {
      double& x = block[node.parameter * kBlock + i];
      double& y = block[parent * kBlock + i];
      const double gap = x - node.ratio * y;
      if (node.below == (gap <= 0)) continue;
      x -= 2 * gap * part;
      y += 2 * gap * (1 - part) / node.ratio;
    }
  }
  // An image may lie beyond another bound.
  for (const Node& node : nodes_) {
    for (std::size_t i = 0; i < kBlock; ++i) {
      const auto [low, high] = room_in(node, block + i);
      double& x = block[node.parameter * kBlock + i];
      x = std::clamp(x, low, high);
    }
  }
}

}  // namespace qhl
