#include "io/data/timeline.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "io/data/limits.hpp"

namespace qhl::data {
namespace {

// A script may stamp each line of one table of counts as it writes it.
constexpr double kSecondsOfTurn = 1;
// As seconds since 1970, this is in the year 5138.
constexpr double kLatestInSeconds = 1e11;
// A spreadsheet counts so many days from 2020 to 2040.
constexpr Interval kSerialDays = {43'831, 51'136};

void add_visit(std::vector<Visit>& visits, Visit visit) {
  if (!visits.empty() && visits.back().timestamp == visit.timestamp &&
      visits.back().outcome == visit.outcome) {
    visits.back().count += visit.count;
  } else {
    visits.push_back(std::move(visit));
  }
}

void add_shots(Record& record, const std::string& outcome, std::uint64_t count) {
  record.counts[outcome] += count;
  record.experiment.shots += count;
}

}  // namespace

bool Timeline::continues_turn(const DataRow& row, std::size_t index) const {
  if (index != index_ || !row.layout->lists_outcomes() ||
      row.timestamp.has_value() != moment_.has_value())
    return false;
  if (moment_ && row.timestamp && std::abs(row.timestamp->seconds - *moment_) > kSecondsOfTurn)
    return false;
  // Single shots with a count of 1 each are no table.
  const bool table = row.results[0].count > 1 || counts_.begin()->second > 1;
  return table && !counts_.contains(row.results[0].outcome);
}

bool Timeline::add(const DataRow& row, std::size_t index, Record& merged) {
  if (rows_++ == stamped_rows_ && !row.timestamp) first_unstamped_ = row.place.text();
  if (row.timestamp) {
    ++stamped_rows_;
    forms_.insert(row.timestamp->form);
    latest_ = std::max(latest_, row.timestamp->seconds);
  } else if (!by_turn_) {
    index_ = SIZE_MAX;
    return false;
  }
  const bool begins = !continues_turn(row, index);
  if (begins) {
    index_ = index;
    moment_ = row.timestamp ? std::optional(row.timestamp->seconds) : std::nullopt;
    counts_.clear();
    if (by_turn_)
      turns_.emplace_back(Record{row.setting, {}, row.place.text()}).experiment.shots = 0;
  }
  Record& record = by_turn_ ? turns_.back() : merged;
  for (const auto& [outcome, count] : row.results) {
    if (count == 0) continue;
    counts_[outcome] += count;
    if (by_turn_) add_shots(record, outcome, count);
    if (moment_ && (by_turn_ || ++visits_ <= kMostVisits))
      add_visit(record.visits, {*moment_, outcome, count});
  }
  return begins && by_turn_;
}

void Timeline::warn(std::vector<std::string>& warnings) const {
  if (stamped_rows_ > 0 && stamped_rows_ < rows_) {
    warnings.push_back(fmt::format("{}: this is the first of {} row(s) without a timestamp; {}",
                                   first_unstamped_, rows_ - stamped_rows_,
                                   by_turn_
                                       ? "each takes that of the row above it"
                                       : "they are in the fit, but not in the test for drift"));
  }
  if (forms_.size() > 1) {
    warnings.emplace_back(
        "some timestamps name their time zone and others do not, or are plain numbers; those are "
        "taken as UTC and as seconds since 1970, which may put records out of order");
  }
  if (by_turn_ && latest_ > kLatestInSeconds) {
    warnings.push_back(fmt::format(
        "a timestamp of {} is read as seconds, but looks like a smaller unit; the steps of [drift] "
        "are per root of that unit",
        latest_));
  }
  if (by_turn_ && latest_ > kSerialDays.low && latest_ < kSerialDays.high) {
    warnings.push_back(
        fmt::format("a timestamp of {} is read as seconds; if it is a spreadsheet's count of days, "
                    "save the column as ISO 8601",
                    latest_));
  }
  if (visits_ > kMostVisits) {
    warnings.push_back(fmt::format(
        "there are more than the limit of {} timestamps, so none is kept, and drift is not tested",
        kMostVisits));
  }
}

// Turns of one setting at one moment become one record.
std::vector<Record> Timeline::ordered_turns() {
  const auto is_stamped = [](const Record& turn) { return !turn.visits.empty(); };
  const auto first = std::ranges::find_if(turns_, is_stamped);
  if (first == turns_.end()) return std::move(turns_);
  double moment = first->visits[0].timestamp;
  for (Record& turn : turns_) turn.stamp(moment = turn.timestamp().value_or(moment));
  std::ranges::stable_sort(turns_, [](const Record& a, const Record& b) {
    return a.timestamp() != b.timestamp() ? a.timestamp() < b.timestamp()
                                          : setting_before(a.experiment, b.experiment);
  });
  std::vector<Record> records;
  for (Record& turn : turns_) {
    if (records.empty() || records.back().timestamp() != turn.timestamp() ||
        !same_setting(records.back().experiment, turn.experiment)) {
      records.push_back(std::move(turn));
      continue;
    }
    for (const auto& [outcome, count] : turn.counts) add_shots(records.back(), outcome, count);
    records.back().stamp(turn.visits[0].timestamp);
  }
  return records;
}

void Timeline::finish(std::vector<Record>& records, std::vector<std::string>& warnings) {
  warn(warnings);
  if (by_turn_) {
    records = ordered_turns();
    return;
  }
  for (Record& record : records) {
    std::vector<Visit> visits = std::exchange(record.visits, {});
    if (visits_ > kMostVisits) continue;
    std::ranges::sort(visits, {}, [](const Visit& v) { return std::tie(v.timestamp, v.outcome); });
    for (Visit& visit : visits) add_visit(record.visits, std::move(visit));
  }
}

}  // namespace qhl::data
