#include "local/replicas.hpp"

#include <algorithm>

#include "base/random_rows.hpp"
#include "base/rows.hpp"

namespace qhl {
namespace {

// Their multipliers stay in the second cache while all windows go over them, and a byte counts
// them.
constexpr std::size_t kSlotsTogether = 192;

double weight_of(double chance, std::size_t outcomes) {
  return 1 / (chance + kLastBlur / static_cast<double>(outcomes));
}

// A lone shot gets a sign, since a normal number would add a scatter to chi-square that the shots
// do not have.
void draw_multipliers(std::span<const double> shots, RandomKey key, std::uint64_t block,
                      double* out) {
  rows::normal(key, block, shots.size(), out);
  for (std::size_t s = 0; s < shots.size(); ++s) {
    const double root = std::sqrt(shots[s]);
    for (double& value : std::span(out + s * kBlock, kBlock))
      value = shots[s] == 1 ? std::copysign(1.0, value) : root * value;
  }
}

}  // namespace

Replicas::Replicas(const Composite& composite, const Curvature& peak,
                   std::vector<WindowResponse> responses)
    : peak_(&peak),
      first_record_(composite.setup().records.data()),
      responses_(std::move(responses)),
      factor_(peak.factor()),
      groups_(shot_groups(composite.setup().records)),
      uses_(composite.setup().records.size()),
      observed_(responses_.size()) {
  for (std::size_t w = 0; w < responses_.size(); ++w) {
    const std::size_t width = 1 + peak.slopes()[w].coordinates.size();
    first_scores_.push_back(first_scores_.back() + width - 1);
    for (std::size_t t = 0; t < responses_[w].setting_of.size(); ++t) {
      const MarginalTable& table = composite.windows()[w].tables[t];
      const std::size_t outcomes = table.counts.size();
      const double* rows = &responses_[w].rows[responses_[w].setting_of[t] * outcomes * width];
      const auto commonest = std::ranges::max_element(table.counts) - table.counts.begin();
      uses_[table.record - first_record_].push_back(
          {w, &table, rows, static_cast<std::size_t>(commonest)});
      for (std::size_t k = 0; k < outcomes; ++k) {
        observed_[w] += std::pow(table.counts[k] - table.shots() * rows[k * width], 2) *
                        weight_of(rows[k * width], outcomes) / table.shots();
      }
    }
  }
  for (const ShotGroup& group : groups_) {
    for (const ShotGroup::Member& member : group.members)
      list_slots(member, uses_[member.record - first_record_]);
  }
}

void Replicas::list_slots(const ShotGroup::Member& member, std::span<Use> uses) {
  std::array<std::size_t, kSlotsTogether> outcomes{};
  for (std::size_t begin = 0; begin < member.outcomes.size(); begin += kSlotsTogether) {
    const std::size_t count = std::min(kSlotsTogether, member.outcomes.size() - begin);
    for (Use& use : uses) {
      for (std::size_t s = 0; s < count; ++s)
        outcomes.at(s) = use.table->outcome_of(*member.outcomes[begin + s]);
      for (std::size_t k = 0; k < use.table->counts.size(); ++k) {
        if (k == use.commonest) continue;
        const std::size_t head = use.slots.size();
        use.slots.push_back(0);
        for (std::size_t s = 0; s < count; ++s) {
          if (outcomes.at(s) == k) use.slots.push_back(static_cast<std::uint8_t>(s));
        }
        use.slots[head] = static_cast<std::uint8_t>(use.slots.size() - head - 1);
      }
    }
  }
}

// `sums` holds the multipliers of each outcome, and `total` those of all.
void Replicas::add_residuals(const Use& use, double* sums, const Row& total, Rows& scores,
                             Rows& chi_squares) const {
  const std::size_t outcomes = use.table->counts.size();
  const std::size_t size = first_scores_[use.window + 1] - first_scores_[use.window];
  std::ranges::copy(total, sums + use.commonest * kBlock);
  for (std::size_t k = 0; k < outcomes; ++k) {
    if (k != use.commonest) rows::add_scaled(-1, sums + k * kBlock, sums + use.commonest * kBlock);
  }
  for (std::size_t k = 0; k < outcomes; ++k) {
    const double* response = use.response + k * (size + 1);
    double* residual = sums + k * kBlock;
    rows::add_scaled(-response[0], total.data(), residual);
    const double weight = weight_of(response[0], outcomes);
    for (std::size_t a = 0; a < size; ++a) {
      if (response[a + 1] == 0) continue;
      rows::add_scaled(weight * response[a + 1], residual,
                       &scores[(first_scores_[use.window] + a) * kBlock]);
    }
    rows::multiply(residual, residual);
    rows::add_scaled(weight / use.table->shots(), residual, &chi_squares[use.window * kBlock]);
  }
}

void Replicas::add_group(const ShotGroup& group, RandomKey key, std::uint64_t block, Rows& scores,
                         Rows& chi_squares) const {
  std::vector<const Use*> uses;
  std::vector<const std::uint8_t*> cursors;
  std::size_t outcomes = 0;
  for (const ShotGroup::Member& member : group.members) {
    for (const Use& use : uses_[member.record - first_record_]) {
      uses.push_back(&use);
      cursors.push_back(use.slots.data());
      outcomes += use.table->counts.size();
    }
  }
  thread_local Rows sums;
  sums.assign(outcomes * kBlock, 0.0);
  thread_local Rows multipliers(kSlotsTogether * kBlock);
  Row total{};
  for (std::size_t begin = 0; !uses.empty() && begin < group.shots.size();
       begin += kSlotsTogether) {
    const std::size_t count = std::min(kSlotsTogether, group.shots.size() - begin);
    draw_multipliers(std::span(group.shots).subspan(begin, count), key.child(begin), block,
                     multipliers.data());
    for (std::size_t s = 0; s < count; ++s)
      rows::add_scaled(1, &multipliers[s * kBlock], total.data());
    double* sum = sums.data();
    for (std::size_t u = 0; u < uses.size(); ++u) {
      for (std::size_t k = 0; k < uses[u]->table->counts.size(); ++k, sum += kBlock) {
        if (k == uses[u]->commonest) continue;
        const std::span chosen(cursors[u] + 1, *cursors[u]);
        if (!chosen.empty()) rows::add_chosen(multipliers.data(), chosen, sum);
        cursors[u] += 1 + chosen.size();
      }
    }
  }
  double* sum = sums.data();
  for (const Use* use : uses) {
    add_residuals(*use, sum, total, scores, chi_squares);
    sum += use->table->counts.size() * kBlock;
  }
}

Replicas::Block Replicas::draw(RandomKey key, std::uint64_t block) const {
  Block result{Rows(peak_->point().size() * kBlock), Rows(responses_.size() * kBlock)};
  Rows scores(first_scores_.back() * kBlock);
  for (std::size_t g = 0; g < groups_.size(); ++g)
    add_group(groups_[g], key.child(g), block, scores, result.chi_squares);
  const auto shift = [&](std::size_t k) { return &result.shifts[k * kBlock]; };
  for (std::size_t w = 0; w < responses_.size(); ++w) {
    const std::vector<std::size_t>& at = peak_->slopes()[w].coordinates;
    for (std::size_t a = 0; a < at.size(); ++a)
      rows::add_scaled(1, &scores[(first_scores_[w] + a) * kBlock], shift(at[a]));
  }
  const std::vector<Wall>& springs = peak_->springs();
  Row noise;
  for (std::size_t s = 0; s < springs.size(); ++s) {
    rows::normal(key.child(Purpose::prior).child(s), block, 1, noise.data());
    for (std::size_t side = 0; side < 2; ++side) {
      rows::add_scaled(springs[s].slopes.at(side) / springs[s].slack, noise.data(),
                       shift(springs[s].coordinates.at(side)));
    }
  }
  factor_.solve(result.shifts);
  // The fit takes shift . (2 score - H shift) out of a window's chi-square.
  for (std::size_t w = 0; w < responses_.size(); ++w) {
    const WindowSlope& slope = peak_->slopes()[w];
    const std::vector<std::size_t>& at = slope.coordinates;
    for (std::size_t a = 0; a < at.size(); ++a) {
      double* score = &scores[(first_scores_[w] + a) * kBlock];
      for (std::size_t b = 0; b <= a; ++b)
        rows::add_scaled(-slope.information[a * at.size() + b] / (a == b ? 2 : 1), shift(at[b]),
                         score);
      rows::multiply(shift(at[a]), score);
      rows::add_scaled(-2, score, &result.chi_squares[w * kBlock]);
    }
  }
  return result;
}

}  // namespace qhl
