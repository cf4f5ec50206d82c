#include "io/data/row_reader.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/column_names.hpp"
#include "io/data/limits.hpp"
#include "io/data/timed_list.hpp"

namespace qhl::data {
namespace {

constexpr std::size_t kMostRememberedNames = 4096;

// As located(), but `place` may change during the action, and costs nothing unless it fails.
template <typename Action>
void at(const Place& place, const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    fail(error.fault(), "{}: {}", place.text(), error.what());
  }
}

void require_default(std::string_view column, std::string_view value, bool random_will_do) {
  if (value.empty() || value == "any" || (value == kRandom && !random_will_do)) {
    refuse("there is no \"{0}\" column, and the job's experiment.{0} is {1}, not one setting",
           column, quote(value));
  }
}

}  // namespace

RowReader::RowReader(std::string_view file, const Reading& reading, Dialect dialect)
    : reading_(reading),
      spelling_{reading.options.qiskit_order, dialect.from_spreadsheet},
      numbers_(dialect.separator),
      drives_(reading.model, numbers_, row_.setting) {
  row_.place.file = file;
}

const Layout& RowReader::set_columns(const std::vector<std::string>& names, std::size_t line) {
  row_.place = {row_.place.file, line, {}};
  at(row_.place, [&] {
    row_.layout = layout_ = &layout_of(names);
    check_defaults();
    take_default_controls(names);
  });
  if (!layout_->warnings.empty() && first_time(Topic::columns)) {
    for (const std::string& warning : layout_->warnings) warn(warning);
  }
  column_shift_.reset();
  if (!layout_->time_unit.empty()) set_unit(layout_->time_unit, line);
  return *layout_;
}

void RowReader::set_unit(std::string_view unit, std::size_t line) {
  at({row_.place.file, line, layout_->time.name}, [&] { column_shift_ = shift_from(unit); });
}

void RowReader::read(std::span<const std::string_view> cells, std::size_t line) {
  if (!reading_.chooser.keeps(*layout_, cells)) return;
  row_.cells = cells;
  row_.place.line = line;
  at(row_.place, [&] {
    read_time();
    read_setting();
    read_inversion();
    read_drives();
    read_moment();
    read_results();
    row_.place.column = {};
    reading_.take(row_);
  });
}

void RowReader::finish() const { numbers_.finish(); }

bool RowReader::first_time(Topic topic) {
  const unsigned bit = 1U << static_cast<unsigned>(topic);
  return (std::exchange(warned_, warned_ | bit) & bit) == 0;
}

void RowReader::warn(const std::string& message) {
  reading_.warnings.push_back(fmt::format("{}: {}", row_.place.text(), message));
}

int RowReader::shift_from(std::string_view unit) const {
  const auto from = unit_exponent(unit);
  if (!from) refuse("the unit {} is unknown; use s, ms, us, ns or ps", quote(unit));
  const auto to = unit_exponent(reading_.model.time_unit);
  if (!to) {
    refuse("the times are in {}, but the job has no model.time_unit to convert them to",
           quote(unit));
  }
  if (column_shift_ && *column_shift_ != *from - *to) {
    refuse("the unit {} is not the one given above for the time column", quote(unit));
  }
  return *from - *to;
}

const Layout& RowReader::layout_of(const std::vector<std::string>& names) {
  if (const auto known = layouts_.find(names); known != layouts_.end()) return known->second;
  if (remembered_names_ > kMostRememberedNames) {
    layouts_.clear();
    remembered_names_ = 0;
  }
  remembered_names_ += names.size();
  const LayoutRules rules{reading_.model, reading_.vocabulary, reading_.options.table,
                          reading_.content};
  return layouts_.emplace(names, make_layout(names, rules)).first->second;
}

void RowReader::check_defaults() {
  const DataOptions& options = reading_.options;
  if (!layout_->prepare) {
    require_default("prepare", options.prepare, reading_.content == Content::plan);
    check_prepare(reading_.model, options.prepare);
  }
  if (!layout_->measure) {
    require_default("measure", options.measure, false);
    check_measure(reading_.model, options.measure);
  }
  const std::pair given(layout_->prepare.has_value(), layout_->measure.has_value());
  if (!first_given_) first_given_ = given;
  if (given != *first_given_ && first_time(Topic::defaults)) {
    warn("only some records give prepare and measure; the others take the job's");
  }
}

void RowReader::take_default_controls(const std::vector<std::string>& names) {
  const Controls& defaults = reading_.options.controls;
  std::size_t defaulted = 0;
  for (std::size_t c = 0; c < layout_->controls.size(); ++c) {
    if (layout_->controls[c]) continue;
    const std::string& name = reading_.model.controls[c];
    const auto value = defaults.find(name);
    if (value == defaults.end()) {
      refuse(
          "the control {} has no column, and no single value in the job's experiment.controls; "
          "the nearest column is {}",
          quote(name), quote(nearest(name, names)));
    }
    drives_.use_default(c, value->second);
    ++defaulted;
  }
  if (!first_defaulted_) first_defaulted_ = defaulted;
  if (defaulted != *first_defaulted_ && first_time(Topic::some_controls))
    warn("only some records give every control; the others take the job's");
}

std::string_view RowReader::cell(const Column& column) {
  row_.place.column = column.name;
  const std::string_view text = plain_text(row_.cells[column.index]);
  if (is_spreadsheet_error(text) || text.starts_with('=')) {
    const bool is_state = layout_->prepare && layout_->prepare->index == column.index;
    refuse("{} is a spreadsheet's error value or formula{}", quote(text),
           is_state ? ", which is what becomes of a state like +++; import the original file again "
                      "with this column as text"
                    : "");
  }
  return text;
}

std::string_view RowReader::required_cell(const Column& column) {
  const std::string_view text = cell(column);
  if (text.empty()) refuse("the value is empty; every row must give its own");
  return text;
}

void RowReader::read_time() {
  shift_ = layout_->unit ? shift_from(required_cell(*layout_->unit)) : column_shift_.value_or(0);
  const std::string_view text = cell(layout_->time);
  row_.setting.time = numbers_.real(text, row_.place, shift_);
  if (row_.setting.time < 0) refuse("{} is negative, but a time is 0 or more", quote(text));
}

void RowReader::read_setting() {
  Experiment& setting = row_.setting;
  if (layout_->prepare) {
    const std::string_view text = required_cell(*layout_->prepare);
    setting.prepare = note_spelling(read_prepare(text, reading_.model, spelling_), text);
    if (setting.prepare == kRandom && reading_.content == Content::counts) {
      refuse("{} does not say which state was prepared; give random:NUMBER or a name from [states]",
             quote(text));
    }
  } else {
    setting.prepare = reading_.options.prepare;
  }
  setting.measure = layout_->measure
                        ? read_measure(required_cell(*layout_->measure), reading_.model, spelling_)
                        : reading_.options.measure;
}

void RowReader::read_inversion() {
  std::vector<double>& inversion = row_.setting.inversion;
  inversion.clear();
  const auto is_empty = [&](const Layout::Inversion& part) { return cell(part.column).empty(); };
  if (std::all_of(layout_->inversion.begin(), layout_->inversion.end(), is_empty)) return;
  inversion.resize(reading_.model.parameters.hamiltonian_size());
  for (const auto& [column, parameter] : layout_->inversion) {
    const std::string_view text = cell(column);
    if (text.empty()) refuse("the value is empty, but other invert values of the row are not");
    inversion[parameter] = numbers_.real(text, row_.place);
  }
  if (shift_ != 0 && first_time(Topic::inversion_unit)) {
    warn(fmt::format("the times are converted, but inversions are taken to be in rad/{} already",
                     reading_.model.time_unit));
  }
}

void RowReader::read_drives() {
  for (std::size_t c = 0; c < layout_->controls.size(); ++c) {
    const std::optional<Column>& column = layout_->controls[c];
    if (!column) continue;
    const std::string_view text = required_cell(*column);
    drives_.read_control(c, {text, row_.place, shift_});
    const bool marked_as_text = text.size() < row_.cells[column->index].size();
    if (spelling_.may_pad && !marked_as_text && looks_like_clock(text) &&
        first_time(Topic::clock)) {
      warn(fmt::format(
          "{} is read as a waveform with one point, but a spreadsheet may have changed it as a "
          "time of day; write a constant as a plain number",
          quote(text)));
    }
  }
  if (!layout_->pulses && row_.setting.pauli_pulses.empty()) return;
  const std::string_view text = layout_->pulses ? cell(*layout_->pulses) : std::string_view();
  drives_.read_pulses({text, row_.place, shift_}, spelling_.qiskit_order);
}

void RowReader::read_moment() {
  row_.timestamp.reset();
  const std::optional<Column>& column = layout_->timestamp;
  if (!column || column->index >= row_.cells.size()) return;
  row_.place.column = column->name;
  const std::string_view text = plain_text(row_.cells[column->index]);
  row_.timestamp = read_timestamp(text);
  if (row_.timestamp || text.empty()) return;
  const bool ambiguous = is_ambiguous_date(text);
  if (!first_time(ambiguous ? Topic::ambiguous_date : Topic::timestamp)) return;
  warn(fmt::format(
      "{} {}, so it and others like it are not used as timestamps; write seconds, or ISO 8601 as "
      "in 2025-03-04T12:00:00Z",
      quote(text), ambiguous ? "could have the day or the month first" : "cannot be read"));
}

void RowReader::read_results() {
  row_.results.clear();
  if (!layout_->tallies.empty()) read_tallies();
  if (!layout_->outcome) return;
  if (reading_.content == Content::plan && cell(*layout_->outcome).empty()) return;
  const std::string_view text = required_cell(*layout_->outcome);
  std::string outcome = note_spelling(read_outcome(text, row_.setting.measure, spelling_), text);
  const std::uint64_t count = layout_->count ? numbers_.count(cell(*layout_->count)) : 1;
  row_.results.push_back({std::move(outcome), count});
}

void RowReader::read_tallies() {
  std::uint64_t sum = 0;
  for (const auto& [column, outcome] : layout_->tallies) {
    const std::string_view text = cell(column);
    const std::uint64_t count = text.empty() ? 0 : numbers_.count(text);
    // Rows that measure other qubits leave the columns of another width empty or 0.
    if (count == 0) continue;
    // A name like "count_1" was never a number to a spreadsheet.
    const Spelling spelling{spelling_.qiskit_order, spelling_.may_pad && outcome == column.name};
    row_.results.push_back(
        {note_spelling(read_outcome(outcome, row_.setting.measure, spelling), outcome), count});
    sum = std::min(sum + count, kMostShots + 1);
  }
  row_.place.column = {};
  auto& results = row_.results;
  std::sort(results.begin(), results.end(),
            [](const auto& a, const auto& b) { return a.outcome < b.outcome; });
  const auto twice =
      std::adjacent_find(results.begin(), results.end(),
                         [](const auto& a, const auto& b) { return a.outcome == b.outcome; });
  if (twice != results.end()) refuse("the outcome {} has two counts", quote(twice->outcome));
  if (!layout_->total) return;
  if (const std::uint64_t total = numbers_.count(cell(*layout_->total)); total != sum) {
    refuse("the total is {}, but the counts add up to {}", total, sum);
  }
}

std::string RowReader::note_spelling(Spelled spelled, std::string_view written) {
  if (spelled.padded && first_time(Topic::padding)) {
    warn(fmt::format(
        "{} is too short, as if a spreadsheet had dropped leading zeros; such outcomes and states "
        "are padded with 0 on the left, which is wrong for a state that began with + or -",
        quote(written)));
  }
  if (spelled.like_qiskit && !spelling_.qiskit_order && first_time(Topic::bit_order)) {
    warn(fmt::format(
        "{} looks like Qiskit's, but is read with qubit 0 on the left; --bit-order qiskit reads it "
        "from the right",
        quote(written)));
  }
  return std::move(spelled.text);
}

}  // namespace qhl::data
