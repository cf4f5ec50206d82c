#include "io/data/merger.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "io/data/limits.hpp"

namespace qhl::data {
namespace {

// Of a node of a std::map or std::unordered_map with a string as its key, roughly.
constexpr std::size_t kNodeBytes = 80;
// Outcomes with more bits may all differ even where an experiment is repeated.
constexpr std::size_t kWidestRecurring = 10;

}  // namespace

void Budget::add_setting(const Experiment& setting, const Model& model) {
  if (++settings_ > kMostSettings) {
    refuse("there are more than the limit of {} settings", kMostSettings);
  }
  // Twice, because a setting is also the key by which it is found.
  spend(sizeof(Record) + kNodeBytes + 2 * setting_bytes(setting));
  if (model.states.contains(setting.prepare) || setting.prepare.starts_with(kRandom)) {
    spend(sizeof(Complex) << model.qubits());
  }
}

void Budget::add_outcome(const std::string& outcome) { spend(kNodeBytes + outcome.size()); }

void Budget::spend(std::size_t bytes) {
  bytes_ += bytes;
  if (bytes_ > kMostRecordBytes) {
    refuse("the settings, states and outcomes up to here take more than the limit of {}",
           readable_bytes(kMostRecordBytes));
  }
}

std::size_t Merger::record_of(const DataRow& row) {
  const Experiment& setting = row.setting;
  make_setting_key(setting, key_);
  const auto [entry, is_new] = index_.try_emplace(key_, records_.size());
  if (is_new) {
    budget_.add_setting(setting, model_);
    records_.push_back({setting, {}, row.place.text()});
    records_.back().experiment.shots = 0;
  }
  return entry->second;
}

void Merger::add_signals(const DataRow& row) {
  const std::size_t index = record_of(row);
  Record& record = records_[index];
  if (record.signals.empty()) {
    pooling_.begin_record(row);
  } else {
    pooling_.continue_record(row, index, record.origin, true);
  }
  for (const Signal& signal : row.signals) {
    budget_.add_outcome("");
    record.add(signal);
    shots_ += kShotsOfSignal;
  }
}

void Merger::add(const DataRow& row) {
  if (!records_.empty() && records_[0].signals.empty() == row.layout->signal.has_value()) {
    refuse(
        "counts and signals cannot be in one fit; fit one kind, and start from it with prior.from");
  }
  if (!row.signals.empty()) return add_signals(row);
  if (std::ranges::all_of(row.results, [](const auto& result) { return result.count == 0; }))
    return;
  const std::size_t index = record_of(row);
  Record& record = records_[index];
  const bool is_first = record.counts.empty();
  const bool is_single_shot = row.layout->single_shots();
  bool is_repeat = !row.layout->lists_outcomes();
  for (const auto& [outcome, count] : row.results) {
    if (count == 0) continue;
    shots_ += count;
    if (shots_ > kMostShots) refuse("the counts add up to more than the limit of {}", kMostShots);
    const std::size_t earlier = record.counts.size();
    const auto [entry, is_new] = record.counts.try_emplace(outcome, 0);
    if (is_new) budget_.add_outcome(outcome);
    if (is_single_shot) missing_count_.add(outcome.size(), earlier, !is_new || count > 1);
    is_repeat = is_repeat || !is_new || outcome.size() > kWidestRecurring;
    entry->second += count;
    record.experiment.shots += count;
  }
  if (timeline_.add(row, index, record) && !is_first) budget_.add_setting(row.setting, model_);
  if (is_first) {
    pooling_.begin_record(row);
  } else {
    pooling_.continue_record(row, index, record.origin, is_repeat);
  }
}

std::vector<Record> Merger::sorted_records(std::vector<std::string>& warnings) && {
  index_ = {};
  std::sort(records_.begin(), records_.end(), [](const Record& a, const Record& b) {
    return setting_before(a.experiment, b.experiment);
  });
  timeline_.finish(records_, warnings);
  for (Record& record : records_) {
    std::ranges::sort(record.signals, {},
                      [](const Signal& s) { return std::pair(s.value, s.sigma); });
    // No row prepares a bare `random`, so the key draws nothing.
    set_prepare(record.experiment, model_, record.experiment.prepare, RandomKey(0));
  }
  return std::move(records_);
}

}  // namespace qhl::data
