#include "io/data/result_reader.hpp"

#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "io/data/limits.hpp"

namespace qhl::data {
namespace {

// Probabilities with two digits add up to 1 within this.
constexpr double kRoundedShares = 0.02;
// Of a file. Signals are held one by one.
constexpr std::uint64_t kMostRepeatedSignals = 1'000'000;

// Whether some count gives this probability, to the digits that it is written with: as k / n, or
// as (k + 1/2) / (n + 1), which Qiskit Experiments reports.
bool is_a_frequency(std::string_view text, double probability, double count, double shots) {
  const double last_digit =
      std::pow(10.0, static_cast<double>(Decimal::parse(text).value().exponent));
  const double slack = std::max(last_digit, 1e-6);  // single precision has no more
  return std::abs(count / shots - probability) <= slack ||
         std::abs((count + 0.5) / (shots + 1) - probability) <= slack;
}

}  // namespace

void ResultReader::read() {
  DataRow& row = cursor_.row;
  const Layout& layout = *row.layout;
  row.results.clear();
  row.signals.clear();
  std::uint64_t repeats = layout.repeats ? numbers_.count(cursor_.cell(*layout.repeats)) : 1;
  if (layout.signal) return read_signal(repeats);
  if (layout.probability) {
    repeats = read_probability(repeats);
  } else if (!layout.tallies.empty()) {
    read_tallies();
  } else if (layout.names_outcome()) {
    if (reading_.content == Content::plan && cursor_.cell(layout.outcome.value()).empty()) return;
    std::string outcome = read_named_outcome();
    row.results.push_back(
        {std::move(outcome), layout.count ? numbers_.count(cursor_.cell(*layout.count)) : 1});
  }
  for (DataRow::Result& result : row.results) {
    if (repeats > 0 && result.count > kMostShots / repeats)
      refuse("the counts add up to more than the limit of {}", kMostShots);
    result.count *= repeats;
  }
}

std::string ResultReader::read_named_outcome() {
  const Layout& layout = *cursor_.row.layout;
  const std::string& measure = cursor_.row.setting.measure;
  if (layout.outcome) {
    const std::string_view text = cursor_.required_cell(*layout.outcome);
    return cursor_.note_spelling(read_outcome(text, measure, spelling_), text, spelling_);
  }
  if (measure == kEcho) refuse(R"(an echo is one bit, so it needs the column "outcome")");
  std::string outcome;
  auto bit = layout.bits.begin();
  for (std::size_t qubit = 0; qubit < measure.size(); ++qubit) {
    if (measure[qubit] == 'I') continue;
    while (bit != layout.bits.end() && bit->qubit < qubit) ++bit;
    if (bit == layout.bits.end() || bit->qubit != qubit)
      refuse("qubit {0} is measured, but there is no column q{0}", qubit);
    outcome += read_bit(cursor_.required_cell(bit->column));
  }
  return outcome;
}

void ResultReader::read_tallies() {
  DataRow& row = cursor_.row;
  std::uint64_t sum = 0;
  const bool is_first = !std::exchange(has_tallied_, true);
  for (const auto& [column, outcome] : row.layout->tallies) {
    const std::string_view text = cursor_.cell(column);
    if (!text.empty()) {
      blank_tallies_.erase(column.name);
    } else if (is_first && !outcome.empty() && !row.layout->total) {
      blank_tallies_.insert(column.name);
    }
    const std::uint64_t count = text.empty() ? 0 : numbers_.count(text);
    // Rows that measure other qubits leave the columns of another width empty or 0.
    if (count == 0) continue;
    // A name like "count_1" was never a number to a spreadsheet.
    const Spelling spelling{spelling_.qiskit_order, spelling_.may_pad && outcome == column.name,
                            spelling_.integers};
    row.results.push_back(
        {cursor_.note_spelling(read_outcome(outcome, row.setting.measure, spelling), outcome,
                               spelling),
         count});
    sum = std::min(sum + count, kMostShots + 1);
  }
  row.place.column = {};
  auto& results = row.results;
  std::sort(results.begin(), results.end(),
            [](const auto& a, const auto& b) { return a.outcome < b.outcome; });
  const auto twice =
      std::adjacent_find(results.begin(), results.end(),
                         [](const auto& a, const auto& b) { return a.outcome == b.outcome; });
  if (twice != results.end()) refuse("the outcome {} has two counts", quote(twice->outcome));
  if (!row.layout->total) return;
  if (const std::uint64_t total = numbers_.count(cursor_.cell(*row.layout->total)); total != sum) {
    refuse("the total is {}, but the counts add up to {}", total, sum);
  }
}

std::uint64_t ResultReader::read_probability(std::uint64_t repeats) {
  DataRow& row = cursor_.row;
  const Layout& layout = *row.layout;
  const bool one_bit = outcome_width(row.setting.measure) == 1;
  if (!one_bit && !layout.names_outcome())
    refuse(R"(several qubits are measured, so a probability needs the column "outcome")");
  const std::string outcome = layout.names_outcome() ? read_named_outcome() : "1";
  const std::uint64_t shots = numbers_.count(cursor_.cell(layout.total.value()));
  const std::string_view text = cursor_.cell(layout.probability.value());
  const double probability = numbers_.real(text, row.place);
  if (probability < 0 || probability > 1) {
    refuse(
        "{} is not between 0 and 1; give the share of the shots, without any correction of readout "
        "errors, "
        "or name the column as a signal in data.columns",
        quote(text));
  }
  const double rounded = std::round(probability * static_cast<double>(shots));
  if (shots > 0 && !is_a_frequency(text, probability, rounded, static_cast<double>(shots)) &&
      cursor_.first_time(RowCursor::Topic::uneven_share)) {
    cursor_.warn(fmt::format(
        "{} is no share of {} shots, and is rounded to one. If it was corrected or rescaled, its "
        "noise is not that of shots, and the error bars are wrong; give the raw counts",
        quote(text), shots));
  }
  if (layout.names_outcome()) {
    std::string key;
    make_setting_key(row.setting, key);
    Shares& shares = shares_[key];
    if (shares.origin.empty()) shares.origin = row.place.text();
    shares.sum += one_bit ? 1 : probability * static_cast<double>(repeats);
    if (one_bit) repeats = pair_off(shares, outcome == "1" ? 1 : 0, shots, probability, repeats);
  }
  if (repeats == 0) return 0;
  const auto count = static_cast<std::uint64_t>(rounded);
  row.results.push_back({outcome, count});
  if (one_bit) row.results.push_back({outcome == "1" ? "0" : "1", shots - count});
  return repeats;
}

// One bit's row gives both counts, so a row for the other outcome, wherever it stands, only repeats
// it. Returns how many of the rows find no such partner.
std::uint64_t ResultReader::pair_off(Shares& shares, std::size_t bit, std::uint64_t shots,
                                     double probability, std::uint64_t rows) {
  auto& others = shares.unpaired.at(1 - bit);
  const auto miss = [&](auto other) {
    const bool alike = other != others.end() && other->first.first == shots;
    return alike ? std::abs(other->first.second + probability - 1) : 1.0;
  };
  while (rows > 0) {
    auto nearest = others.lower_bound({shots, 1 - probability});
    if (nearest != others.begin() && miss(std::prev(nearest)) < miss(nearest)) --nearest;
    if (miss(nearest) > kRoundedShares) break;
    const std::uint64_t pairs = std::min(rows, nearest->second);
    rows -= pairs;
    nearest->second -= pairs;
    if (nearest->second == 0) others.erase(nearest);
  }
  if (rows > 0) shares.unpaired.at(bit)[{shots, probability}] += rows;
  return rows;
}

// A file may list one outcome only, or leave out those that never occurred.
void ResultReader::expect_pairs(const Shares& shares) {
  const auto least = [](const auto& rows) {
    return std::ranges::min_element(rows, {}, [](const auto& row) { return row.first.second; })
        ->first;
  };
  if (shares.unpaired[0].empty() || shares.unpaired[1].empty()) return;
  const auto [shots_0, of_0] = least(shares.unpaired[0]);
  const auto [shots_1, of_1] = least(shares.unpaired[1]);
  if (of_0 == 1 && of_1 == 1) return;
  if (shots_0 != shots_1) {
    refuse("{}: the probability of 0 is of {} shots, but that of 1 is of {}", shares.origin,
           shots_0, shots_1);
  }
  refuse("{}: the probabilities of 0 and 1 add up to {:.3g}, not 1", shares.origin, of_0 + of_1);
}

void ResultReader::read_signal(std::uint64_t repeats) {
  DataRow& row = cursor_.row;
  const Layout& layout = *row.layout;
  Signal signal{numbers_.real(cursor_.cell(layout.signal.value()), row.place)};
  if (layout.sigma) {
    const std::string_view text = cursor_.cell(*layout.sigma);
    if (!text.empty()) signal.sigma = numbers_.real(text, row.place);
    if (!text.empty() && signal.sigma <= 0)
      refuse("{} is not above 0, as a width must be", quote(text));
  }
  if (signal.sigma == 0 && reading_.model.physics.signal_sigma.value.is_zero()) {
    refuse(
        R"(a signal needs its width: give a "sigma" column, or noise.signal_sigma as a number or a prior)");
  }
  if (repeats > kMostRepeatedSignals)
    refuse("a signal is repeated more than the limit of {} times", kMostRepeatedSignals);
  row.signals.assign(repeats, signal);
  if (row.timestamp && cursor_.first_time(RowCursor::Topic::timestamp))
    cursor_.warn("the timestamps of signals are not kept, so drift is not tested");
}

void ResultReader::finish() const {
  if (!blank_tallies_.empty()) {
    reading_.warnings.push_back(fmt::format(
        "{}: the column {} is empty in every row, so that outcome is taken never to have occurred",
        cursor_.row.place.file, quote(*blank_tallies_.begin())));
  }
  const Shares* worst = nullptr;
  for (const auto& [key, shares] : shares_) {
    expect_pairs(shares);
    const double tables = std::max(1.0, std::round(shares.sum));  // a setting may be repeated
    if (std::abs(shares.sum - tables) > kRoundedShares * tables &&
        (worst == nullptr || shares.origin < worst->origin))
      worst = &shares;
  }
  if (worst != nullptr) {
    refuse(
        "{}: the probabilities of this setting add up to {:.3g}, not 1; list every outcome that "
        "occurred",
        worst->origin, worst->sum);
  }
}

}  // namespace qhl::data
