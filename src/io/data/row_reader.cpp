#include "io/data/row_reader.hpp"

#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/column_names.hpp"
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
      cursor_(reading.warnings),
      row_(cursor_.row),
      drives_(reading.model, numbers_, row_.setting),
      results_(reading, cursor_, numbers_,
               {spelling_.qiskit_order || dialect.from_qiskit, spelling_.may_pad,
                reading.options.table.integer_outcomes}) {
  row_.place.file = file;
  if (const std::string& unit = reading.options.table.time_unit; !unit.empty())
    usual_change_ = change_from(unit);
}

const Layout& RowReader::set_columns(const std::vector<std::string>& names, std::size_t line) {
  row_.place = {row_.place.file, line, {}};
  at(row_.place, [&] {
    row_.layout = layout_ = &layout_of(names);
    check_defaults();
    take_default_controls(names);
  });
  if (!layout_->warnings.empty() && cursor_.first_time(Topic::columns)) {
    for (const std::string& warning : layout_->warnings) cursor_.warn(warning);
  }
  column_change_.reset();
  if (!layout_->time_unit.empty()) set_unit(layout_->time_unit, line);
  return *layout_;
}

void RowReader::set_unit(std::string_view unit, std::size_t line) {
  at({row_.place.file, line, layout_->time ? std::string_view(layout_->time->name) : ""},
     [&] { column_change_ = change_from(unit); });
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
    results_.read();
    row_.place.column = {};
    reading_.take(row_);
  });
}

void RowReader::finish() const {
  numbers_.finish();
  results_.finish();
}

UnitChange RowReader::change_from(std::string_view unit) const {
  const bool samples = normal_name(unit) == kSamples;
  const auto from = samples ? 0 : unit_exponent(unit);
  if (!from) refuse("the unit {} is unknown; use s, ms, us, ns, ps or dt", quote(unit));
  const auto to = unit_exponent(reading_.model.time_unit);
  if (!to) {
    refuse("the times are in {}, but the job has no model.time_unit to convert them to",
           quote(unit));
  }
  const std::optional<double>& dt = reading_.options.table.dt;
  if (samples && !dt) {
    refuse(
        "the times count samples of length dt; give that length in seconds, as in data.dt = "
        "0.2222e-9");
  }
  const UnitChange change{*from - *to, samples ? *dt : 1};
  if (column_change_ && *column_change_ != change) {
    refuse("the unit {} is not the one given above for the time column", quote(unit));
  }
  return change;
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
  if (given != *first_given_ && cursor_.first_time(Topic::defaults)) {
    cursor_.warn("only some records give prepare and measure; the others take the job's");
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
  if (defaulted != *first_defaulted_ && cursor_.first_time(Topic::some_controls))
    cursor_.warn("only some records give every control; the others take the job's");
}

void RowReader::read_time() {
  const DataTable& table = reading_.options.table;
  change_ = layout_->unit ? change_from(cursor_.required_cell(*layout_->unit))
                          : column_change_.value_or(usual_change_);
  if (!layout_->time) {
    row_.setting.time = table.time.value() * std::pow(10.0, change_.shift) * change_.factor;
    return;
  }
  const std::string_view text = cursor_.cell(*layout_->time);
  row_.setting.time = numbers_.real(text, row_.place, change_);
  if (row_.setting.time < 0) refuse("{} is negative, but a time is 0 or more", quote(text));
  if (table.dt && table.time_unit.empty() && !layout_->unit && !column_change_ &&
      cursor_.first_time(Topic::unused_dt)) {
    cursor_.warn(fmt::format(
        R"(the job has data.dt, but these times are read in {}; if they count samples, set data.time_unit = "dt")",
        reading_.model.time_unit));
  }
}

void RowReader::read_setting() {
  Experiment& setting = row_.setting;
  if (layout_->prepare) {
    const std::string_view text = cursor_.required_cell(*layout_->prepare);
    setting.prepare =
        cursor_.note_spelling(read_prepare(text, reading_.model, spelling_), text, spelling_);
    if (setting.prepare == kRandom && reading_.content == Content::counts) {
      refuse("{} does not say which state was prepared; give random:NUMBER or a name from [states]",
             quote(text));
    }
  } else {
    setting.prepare = reading_.options.prepare;
  }
  setting.measure = layout_->measure ? read_measure(cursor_.required_cell(*layout_->measure),
                                                    reading_.model, spelling_)
                                     : reading_.options.measure;
}

void RowReader::read_inversion() {
  std::vector<double>& inversion = row_.setting.inversion;
  inversion.clear();
  const auto is_empty = [&](const Layout::Inversion& part) {
    return cursor_.cell(part.column).empty();
  };
  if (std::all_of(layout_->inversion.begin(), layout_->inversion.end(), is_empty)) return;
  inversion.resize(reading_.model.parameters.hamiltonian_size());
  for (const auto& [column, parameter] : layout_->inversion) {
    const std::string_view text = cursor_.cell(column);
    if (text.empty()) refuse("the value is empty, but other invert values of the row are not");
    inversion[parameter] = numbers_.real(text, row_.place);
  }
  if (change_ != UnitChange() && cursor_.first_time(Topic::inversion_unit)) {
    cursor_.warn(
        fmt::format("the times are converted, but inversions are taken to be in rad/{} already",
                    reading_.model.time_unit));
  }
}

void RowReader::read_drives() {
  for (std::size_t c = 0; c < layout_->controls.size(); ++c) {
    const std::optional<Column>& column = layout_->controls[c];
    if (!column) continue;
    const std::string_view text = cursor_.required_cell(*column);
    drives_.read_control(c, {text, row_.place, change_});
    const bool marked_as_text = text.size() < row_.cells[column->index].size();
    if (spelling_.may_pad && !marked_as_text && looks_like_clock(text) &&
        cursor_.first_time(Topic::clock)) {
      cursor_.warn(fmt::format(
          "{} is read as a waveform with one point, but a spreadsheet may have changed it as a "
          "time of day; write a constant as a plain number",
          quote(text)));
    }
  }
  if (!layout_->pulses && row_.setting.pauli_pulses.empty()) return;
  const std::string_view text =
      layout_->pulses ? cursor_.cell(*layout_->pulses) : std::string_view();
  drives_.read_pulses({text, row_.place, change_}, spelling_.qiskit_order);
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
  if (!cursor_.first_time(ambiguous ? Topic::ambiguous_date : Topic::timestamp)) return;
  cursor_.warn(fmt::format(
      "{} {}, so it and others like it are not used as timestamps; write seconds, or ISO 8601 as "
      "in 2025-03-04T12:00:00Z",
      quote(text), ambiguous ? "could have the day or the month first" : "cannot be read"));
}

}  // namespace qhl::data
