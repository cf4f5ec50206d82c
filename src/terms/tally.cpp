#include "terms/tally.hpp"

#include <algorithm>
#include <numeric>

namespace qhl {
namespace {

// Of a term's information; if the model's parameters can mimic all but this, they can mimic all.
constexpr double kLeastOwnShare = 1e-6;
// The sizes that are tried fall from the largest by this ratio, over eight orders of magnitude.
constexpr double kSizeRatio = 1.03;
constexpr int kSizesTried = 620;

// Fills in the size, the gain and the limit. Beyond `largest`, the quadratic means nothing.
void read_off(TermProfile& profile, bool has_sign, double largest, double deviations) {
  static const Numbers shares = [] {
    Numbers all;
    for (int k = kSizesTried; k-- > 0;) all.push_back(std::pow(kSizeRatio, -k));
    return all;
  }();
  const std::vector<double> signs = has_sign ? Numbers{1, -1} : Numbers{1};
  for (const double sign : signs) {
    for (const double share : shares) {
      const double value = profile.at(sign * share * largest);
      if (value > profile.gain)
        std::tie(profile.size, profile.gain) = std::pair(sign * share * largest, value);
    }
  }
  const double bar = profile.gain - deviations * deviations / 2;
  double limit = 0;
  for (const double sign : signs) {
    const auto allowed = std::find_if(shares.rbegin(), shares.rend(), [&](double share) {
      return profile.at(sign * share * largest) >= bar;
    });
    if (allowed == shares.rbegin()) return;
    limit = std::max(limit, (allowed == shares.rend() ? shares[0] : *std::prev(allowed)) * largest);
  }
  profile.limit = limit;
}

}  // namespace

Tally::Tally(const Model& model, std::span<const Term> terms, const TermSizes& sizes)
    : terms_(terms), sizes_(sizes), scores_(model.prior.free().size()), sums_(terms.size()) {
  for (std::size_t a = 0; a < scores_.size(); ++a)
    information_.push_back({a, a, std::pow(model.prior[model.prior.free()[a]].deviation(), -2)});
}

void Tally::add_model(NumberQueue& queue, std::span<const std::size_t> places) {
  chi_square_ += queue.next();
  degrees_ += queue.next();
  for (const std::size_t a : places) {
    scores_[a] += queue.next();
    const Numbers row = queue.take<double>(places.size());
    for (std::size_t k = 0; k < places.size() && places[k] <= a; ++k)
      information_.push_back({a, places[k], row[k]});
  }
}

void Tally::Sums::add(const Sums& other) {
  computed |= other.computed;
  std::ranges::transform(products, other.products, products.begin(), std::plus());
  for (std::size_t k = 0; k < 2; ++k) {
    largest.at(k) = std::max(largest.at(k), other.largest.at(k));
    scores.at(k) += other.scores.at(k);
    for (const auto& [place, both] : other.with_model) with_model[place].at(k) += both.at(k);
  }
}

void Tally::add_terms(NumberQueue& queue, std::span<const std::size_t> places,
                      std::span<const std::size_t> terms) {
  for (const std::size_t t : terms) {
    Sums more{
        true, {queue.next(), queue.next(), queue.next()}, {queue.next(), queue.next()}, {}, {}};
    for (std::size_t k = 0; k < 2; ++k) {
      more.scores.at(k) = queue.next();
      const Numbers row = queue.take<double>(places.size());
      for (std::size_t a = 0; a < places.size(); ++a) more.with_model[places[a]].at(k) = row[a];
    }
    sums_[t].add(more);
  }
}

Tally& Tally::operator+=(const Tally& other) {
  chi_square_ += other.chi_square_;
  degrees_ += other.degrees_;
  std::ranges::transform(scores_, other.scores_, scores_.begin(), std::plus());
  // The first entries are the prior's.
  const auto own = std::span(other.information_).subspan(scores_.size());
  information_.insert(information_.end(), own.begin(), own.end());
  for (std::size_t t = 0; t < sums_.size(); ++t) sums_[t].add(other.sums_[t]);
  return *this;
}

double Tally::variance(std::size_t place) const {
  Numbers unit(scores_.size());
  unit[place] = 1;
  SparseCholesky(unit.size(), information_).solve(unit);
  return unit[place];
}

// Neyman's C(alpha): what the model's parameters can mimic is taken out of each response.
std::vector<TermProfile> Tally::profiles(const ProfileOptions& options) const {
  std::optional<SparseCholesky> factor;
  if (!scores_.empty()) factor.emplace(scores_.size(), information_);
  std::vector<TermProfile> result(terms_.size());
  Numbers mimics;  // by place, for L and for Q
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const Sums& sums = sums_[t];
    TermProfile& profile = result[t];
    profile.computed = sums.computed;
    if (!sums.computed) continue;
    mimics.assign(2 * scores_.size(), 0);
    for (const auto& [place, both] : sums.with_model) std::ranges::copy(both, &mimics[2 * place]);
    if (factor) factor->solve(mimics);
    auto [linear, mixed, quadratic] = sums.products;
    std::array<double, 2> scores = sums.scores;
    for (const auto& [place, both] : sums.with_model) {
      linear -= both[0] * mimics[2 * place];
      mixed -= both[0] * mimics[2 * place + 1];
      quadratic -= both[1] * mimics[2 * place + 1];
    }
    for (std::size_t j = 0; j < mimics.size(); ++j) scores.at(j % 2) -= mimics[j] * scores_[j / 2];
    for (const std::size_t place : options.watched) profile.shifts.push_back(mimics[2 * place]);
    if (linear <= kLeastOwnShare * sums.products[0]) linear = mixed = scores[0] = 0;
    if (quadratic <= kLeastOwnShare * sums.products[2]) quadratic = mixed = scores[1] = 0;
    profile.information = linear / options.inflation;
    profile.powers = {scores[0], scores[1] - linear / 2, -mixed, -quadratic / 2};
    for (double& power : profile.powers) power /= options.inflation;
    // Up to where some probability would change by a whole.
    const auto [first, second] = sums.largest;
    const double valid = 2 / (first + std::sqrt(first * first + 4 * second));
    const double largest = std::isfinite(valid) && terms_[t].noise == nullptr
                               ? valid
                               : std::min(valid, sizes_.range(terms_[t]).high);
    if (options.reads_limits) read_off(profile, terms_[t].has_sign(), largest, options.deviations);
  }
  return result;
}

std::vector<Tally> tallies_of(const Examination& where, std::span<const Term> terms,
                              std::span<const std::size_t> bounds) {
  const Model& model = *where.model;
  std::optional<Responses> responses;
  std::vector<std::pair<double, std::vector<std::size_t>>> batches;
  const auto terms_of = [&](const std::vector<std::size_t>& batch) {
    std::vector<Term> some;
    some.reserve(batch.size());
    for (const std::size_t t : batch) some.push_back(terms[t]);
    return some;
  };
  where.ranks.agree([&] {
    where.patience.check();
    responses.emplace(model, where.records, where.x);
    for (auto& batch : Responses::batches(terms)) {
      const double cost = responses.value().cost(terms_of(batch));
      if (std::isfinite(cost)) batches.emplace_back(cost, std::move(batch));
    }
  });
  std::ranges::stable_sort(batches, {}, [](const auto& batch) { return batch.first; });
  double spent = 0;
  std::erase_if(batches, [&](const auto& batch) { return (spent += batch.first) > where.budget; });
  const std::vector<Numbers> found = deal(where.ranks, batches.size() + 1, [&](std::size_t b) {
    where.patience.check();
    return b == batches.size() ? responses.value().of_model(bounds)
                               : responses.value().of_terms(terms_of(batches[b].second), bounds);
  });
  std::vector<std::size_t> places(model.prior.free().size());
  std::iota(places.begin(), places.end(), 0);
  std::vector tallies(bounds.size() - 1, Tally(model, terms, responses.value().sizes()));
  for (std::size_t b = 0; b < found.size(); ++b) {
    NumberQueue queue(found[b]);
    for (Tally& tally : tallies)
      b == batches.size() ? tally.add_model(queue, places)
                          : tally.add_terms(queue, places, batches[b].second);
  }
  return tallies;
}

Tally tally_of(const Examination& where, std::span<const Term> terms) {
  return std::move(
      tallies_of(where, terms, std::array<std::size_t, 2>{0, where.records.size()})[0]);
}

}  // namespace qhl
