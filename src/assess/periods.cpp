#include "assess/periods.hpp"

#include <algorithm>

namespace qhl {
namespace {

// A sudden change is then at most a 64th of the run from a boundary, which costs 3% of its signal.
constexpr std::size_t kMostPeriods = 32;

// Deals so many moments evenly into periods.
class PeriodMaker {
 public:
  explicit PeriodMaker(std::size_t moments)
      : moments_(moments), periods_(std::min(moments, kMostPeriods)), counts_(periods_.size()) {}

  // Call it for each moment in turn.
  Period& next(double place, std::optional<double> timestamp) {
    const std::size_t k = done_++ * periods_.size() / moments_;
    Period& period = periods_[k];
    if (period.first == 0) std::tie(period.first, period.timestamp) = std::pair(done_, timestamp);
    period.place += (place - period.place) / ++counts_[k];
    return period;
  }
  std::vector<Period> finish() && { return std::move(periods_); }

 private:
  std::size_t moments_;
  std::size_t done_ = 0;
  std::vector<Period> periods_;
  std::vector<double> counts_;
};

void add_to_period(Period& period, std::map<std::string, std::size_t>& places,
                   const Experiment& setting, const Counts& counts) {
  if (period.records.empty()) places.clear();
  std::string key;
  make_setting_key(setting, key);
  const auto [place, is_new] = places.try_emplace(std::move(key), period.records.size());
  if (is_new) period.records.emplace_back(Record{setting, {}, ""}).experiment.shots = 0;
  Record& record = period.records[place->second];
  for (const auto& [outcome, count] : counts) {
    record.counts[outcome] += count;
    record.experiment.shots += count;
  }
}

}  // namespace

std::vector<Period> periods_in_turn(std::span<const Record> records) {
  PeriodMaker maker(records.size());
  std::map<std::string, std::size_t> places;
  for (std::size_t r = 0; r < records.size(); ++r) {
    const double place =
        static_cast<double>(r) / std::max(1.0, static_cast<double>(records.size()) - 1);
    add_to_period(maker.next(place, records[r].timestamp()), places, records[r].experiment,
                  records[r].counts);
  }
  return std::move(maker).finish();
}

std::vector<Period> periods_by_clock(std::span<const Record> records) {
  std::vector<std::pair<const Visit*, const Record*>> visits;
  for (const Record& record : records) {
    for (const Visit& visit : record.visits) visits.emplace_back(&visit, &record);
  }
  const auto when = [&](std::size_t k) { return visits[k].first->timestamp; };
  std::ranges::stable_sort(visits, {}, [](const auto& entry) { return entry.first->timestamp; });
  const auto begins_moment = [&](std::size_t k) { return k == 0 || when(k) != when(k - 1); };
  std::size_t moments = 0;
  for (std::size_t k = 0; k < visits.size(); ++k) moments += begins_moment(k) ? 1 : 0;
  if (moments < 2) return {};
  PeriodMaker maker(moments);
  std::map<std::string, std::size_t> places;
  for (std::size_t k = 0; k < visits.size();) {
    Period& period = maker.next((when(k) - when(0)) / (when(visits.size() - 1) - when(0)), when(k));
    do {
      const auto [visit, record] = visits[k];
      add_to_period(period, places, record->experiment, {{visit->outcome, visit->count}});
    } while (++k < visits.size() && !begins_moment(k));
  }
  return std::move(maker).finish();
}

}  // namespace qhl
