#include "io/data_writer.hpp"

#include <csv.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "io/data/cells.hpp"
#include "io/data/spelling.hpp"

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

// The cells before the outcome, each followed by a comma.
std::string setting_cells(const Experiment& experiment, const Model& model, std::size_t inverted,
                          bool qiskit_order) {
  std::string cells = fmt::format(
      "{},{},{},", experiment.time, prepare_cell(experiment.prepare, model, qiskit_order),
      text_cell(qiskit_order ? data::mirrored_measure(experiment.measure) : experiment.measure));
  for (std::size_t p = 0; p < inverted; ++p) {
    cells += experiment.inversion.empty() ? "," : fmt::format("{},", experiment.inversion.at(p));
  }
  return cells;
}

}  // namespace

std::string format_table(const std::vector<DataLine>& lines, const Model& model,
                         const std::string& value_column, bool qiskit_order) {
  const bool inverts = std::any_of(lines.begin(), lines.end(), [](const DataLine& line) {
    return !line.experiment->inversion.empty();
  });
  const std::size_t inverted = inverts ? model.hamiltonian.size() : 0;

  std::string table = model.time_unit.empty() ? "time" : "time_" + model.time_unit;
  table += ",prepare,measure,";
  for (std::size_t p = 0; p < inverted; ++p) {
    table += name_cell("invert." + model.hamiltonian.names[p]) + ',';
  }
  table += "outcome," + name_cell(value_column) + '\n';

  const Experiment* previous = nullptr;
  std::string setting;
  for (const DataLine& line : lines) {
    if (line.experiment != previous) {
      setting = setting_cells(*line.experiment, model, inverted, qiskit_order);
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
  std::vector<DataLine> lines;
  for (const Record& record : records) {
    for (const auto& [outcome, count] : record.counts) {
      lines.push_back({&record.experiment, outcome, std::to_string(count)});
    }
  }
  return format_table(lines, model, "count", qiskit_order);
}

}  // namespace qhl
