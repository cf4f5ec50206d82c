#include "io/data_writer.hpp"

#include <csv.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <functional>

#include "io/data/cells.hpp"
#include "io/data/spelling.hpp"
#include "io/data/vocabulary.hpp"

namespace qhl {
namespace {

// Quotes tell an importer that asks for them, such as LibreOffice's, that a cell is text.
std::string text_cell(std::string_view text) {
  std::string cell(csv_write(nullptr, 0, text.data(), text.size()), '"');
  csv_write(cell.data(), cell.size(), text.data(), text.size());
  return cell;
}

std::string name_cell(const std::string& name) {
  return name.find_first_of(",\"\n") == std::string::npos ? name : text_cell(name);
}

// Whether a spreadsheet would turn a name into a truth value, a date ("mar1") or a formula.
bool is_converted(std::string_view name) {
  constexpr std::array<std::string_view, 13> kMonths = {
      "january", "february", "march",     "april",   "may",      "june",    "july",
      "august",  "sept",     "september", "october", "november", "december"};
  const std::string lower = data::lower_case(name);
  if (lower == "true" || lower == "false" || lower.find_first_of("=+-@0123456789") == 0)
    return true;
  const std::size_t letters = lower.find_last_not_of("0123456789") + 1;
  const std::string_view word = std::string_view(lower).substr(0, letters);
  return letters < lower.size() && std::any_of(kMonths.begin(), kMonths.end(), [&](auto month) {
           return word == month || word == month.substr(0, 3);
         });
}

std::string prepare_cell(const std::string& prepare, const Model& model, bool qiskit_order) {
  if (model.states.contains(prepare) && is_converted(prepare)) return text_cell("'" + prepare);
  return text_cell(qiskit_order ? data::mirrored_prepare(prepare, model) : prepare);
}

std::string control_cell(const Control& control) {
  if (control.points.empty()) return fmt::format("{}", control.value);
  // A spreadsheet would take a single point for a time of day.
  std::string text = control.points.size() == 1 ? "'" : "";
  for (const auto& [time, value] : control.points) text += fmt::format("{}:{} ", time, value);
  text.pop_back();
  return text_cell(text);
}

std::string pulses_cell(const PauliPulses& pulses, bool qiskit_order) {
  std::string text;
  for (const auto& [time, paulis] : pulses) {
    text += fmt::format("{}{}:{}", text.empty() ? "" : " ", time,
                        qiskit_order ? std::string(paulis.rbegin(), paulis.rend()) : paulis);
  }
  return text.empty() ? text : text_cell(text);
}

struct WrittenColumn {
  std::string name;
  std::function<std::string(const Experiment&)> cell;
};

// The columns before the outcome. Inversions and pulses have theirs only if some line needs them.
std::vector<WrittenColumn> setting_columns(const std::vector<DataLine>& lines, const Model& model,
                                           bool qiskit_order) {
  static_assert(std::tuple_size_v<decltype(kSettingFields)> == 6, "give the new field a column");
  const auto any_has = [&](auto field) {
    return std::ranges::any_of(
        lines, [&](const DataLine& line) { return !(line.experiment->*field).empty(); });
  };
  std::vector<WrittenColumn> columns;
  const auto add = [&](std::string name, auto cell) { columns.push_back({std::move(name), cell}); };
  add(model.time_unit.empty() ? "time" : "time_" + model.time_unit,
      [](const Experiment& e) { return fmt::format("{}", e.time); });
  add("prepare", [&model, qiskit_order](const Experiment& e) {
    return prepare_cell(e.prepare, model, qiskit_order);
  });
  add("measure", [qiskit_order](const Experiment& e) {
    return text_cell(qiskit_order ? data::mirrored_measure(e.measure) : e.measure);
  });
  const std::size_t inverted =
      any_has(&Experiment::inversion) ? model.parameters.hamiltonian_size() : 0;
  for (std::size_t p = 0; p < inverted; ++p) {
    add("invert." + model.parameters[p].name, [p](const Experiment& e) {
      return e.inversion.empty() ? "" : fmt::format("{}", e.inversion.at(p));
    });
  }
  for (const std::string& name : model.controls) {
    add(data::control_column(name, model),
        [&name](const Experiment& e) { return control_cell(e.controls.at(name)); });
  }
  if (any_has(&Experiment::pauli_pulses)) {
    add("pauli_pulses",
        [qiskit_order](const Experiment& e) { return pulses_cell(e.pauli_pulses, qiskit_order); });
  }
  return columns;
}

// Both end in a comma.
std::string header_of(const std::vector<WrittenColumn>& columns) {
  std::string header;
  for (const WrittenColumn& column : columns) header += name_cell(column.name) + ',';
  return header;
}

std::string cells_of(const std::vector<WrittenColumn>& columns, const Experiment& experiment) {
  std::string cells;
  for (const WrittenColumn& column : columns) cells += column.cell(experiment) + ',';
  return cells;
}

std::string format_signals(const std::vector<Record>& records, const Model& model,
                           bool qiskit_order) {
  std::vector<DataLine> lines;
  for (const Record& record : records) {
    for (const auto& [value, sigma] : record.signals)
      lines.push_back({&record.experiment, "",
                       fmt::format("{},{}", value, sigma > 0 ? fmt::format("{}", sigma) : "")});
  }
  const std::vector<WrittenColumn> columns = setting_columns(lines, model, qiskit_order);
  std::string table = header_of(columns) + "signal,sigma\n";
  for (const DataLine& line : lines)
    table += cells_of(columns, *line.experiment) + line.value + '\n';
  return table;
}

}  // namespace

std::string format_table(const std::vector<DataLine>& lines, const Model& model,
                         const std::string& value_column, bool qiskit_order) {
  const std::vector<WrittenColumn> columns = setting_columns(lines, model, qiskit_order);
  std::string table = header_of(columns) + "outcome," + value_column + '\n';

  const Experiment* previous = nullptr;
  std::string setting;
  for (const DataLine& line : lines) {
    if (line.experiment != previous) {
      setting = cells_of(columns, *line.experiment);
      previous = line.experiment;
    }
    std::string outcome = line.outcome;
    if (qiskit_order) std::reverse(outcome.begin(), outcome.end());
    table += fmt::format("{}{},{}\n", setting, text_cell(outcome), line.value);
  }
  return table;
}

std::string format_records(const std::vector<Record>& records, const Model& model,
                           bool qiskit_order) {
  if (has_signals(records)) return format_signals(records, model, qiskit_order);
  // A control of that name owns the column.
  const bool stamped =
      std::ranges::any_of(records, [](const Record& r) { return !r.visits.empty(); }) &&
      std::ranges::count(model.controls, "timestamp") == 0;
  std::vector<DataLine> lines;
  for (const Record& record : records) {
    Counts unstamped = record.counts;
    for (const auto& [timestamp, outcome, count] : stamped ? record.visits : std::vector<Visit>()) {
      lines.push_back({&record.experiment, outcome, fmt::format("{},{}", count, timestamp)});
      unstamped[outcome] -= count;
    }
    for (const auto& [outcome, count] : unstamped) {
      if (count > 0)
        lines.push_back(
            {&record.experiment, outcome, std::to_string(count) + (stamped ? "," : "")});
    }
  }
  return format_table(lines, model, stamped ? "count,timestamp" : "count", qiskit_order);
}

std::string format_plan(const std::vector<Experiment>& experiments, const Model& model,
                        bool qiskit_order) {
  std::vector<DataLine> lines;
  lines.reserve(experiments.size());
  for (const Experiment& experiment : experiments) lines.push_back({&experiment, "", ""});
  const std::vector<WrittenColumn> columns = setting_columns(lines, model, qiskit_order);
  std::string table = header_of(columns) + "shots\n";
  for (const Experiment& experiment : experiments)
    table += fmt::format("{}{}\n", cells_of(columns, experiment), experiment.shots);
  return table;
}

}  // namespace qhl
