#include "io/job/data_keys.hpp"

#include <algorithm>

#include "io/data/vocabulary.hpp"

namespace qhl {
namespace {

std::vector<Value> one_or_many(const Value& value) {
  return value.is_list() ? value.list() : std::vector<Value>{value};
}

RowFilter read_row_filter(const Value& entry) {
  RowFilter filter{entry.name(), {}, {}, {}};
  const std::vector<Value> values = one_or_many(entry);
  if (values.empty()) entry.refuse("the list is empty, so no row would be used");
  for (const Value& value : values) {
    if (value.is_number()) {
      filter.numbers.push_back(value.number());
    } else if (value.toml() == "true" || value.toml() == "false") {
      filter.truths.push_back(value.toml() == "true");
    } else {
      filter.texts.push_back(value.text());
    }
  }
  return filter;
}

void read_column_names(const Value& columns, const Model& model, DataTable& data) {
  for (const Value& entry : columns.entries()) {
    if (!data::can_be_mapped(entry.name(), model)) {
      std::vector<std::string> known = {"time",  "prepare",     "measure", "outcome", "count",
                                        "shots", "probability", "signal",  "sigma",   "timestamp"};
      known.insert(known.end(), model.controls.begin(), model.controls.end());
      entry.refuse("each key must be one of qhl's columns, or a control; the nearest is {}",
                   nearest(entry.name(), known));
    }
    for (const auto& [meaning, column] : data.columns) {
      if (data::normal_name(column) == data::normal_name(entry.text()))
        entry.refuse("the column {} is already read as {}", entry.toml(), meaning);
    }
    data.columns.emplace_back(entry.name(), entry.text());
  }
}

void read_time_keys(const Value& table, const Model& model, DataTable& data) {
  if (const auto dt = table.find("dt")) {
    // No sample lasts this long, so a larger value is in another unit.
    constexpr double kLongestSample = 1e-3;
    data.dt = dt->positive();
    if (*data.dt > kLongestSample)
      dt->refuse("{} is too long; give the sample's length in seconds, such as 0.2222e-9",
                 *data.dt);
  }
  if (const auto time = table.find("time")) data.time = time->number(0, HUGE_VAL);
  const auto unit = table.find("time_unit");
  if (!unit) return;
  const std::vector<std::string> units = {"s", "ms", "us", "ns", "ps", "dt"};
  data.time_unit = units[unit->choice(units)];
  if (model.time_unit.empty()) unit->refuse("the job has no model.time_unit to convert times to");
  if (data.time_unit == data::kSamples && !data.dt)
    unit->refuse("times in dt need data.dt, the length of a sample in seconds");
}

}  // namespace

DataTable read_data_table(const Value& root, const Model& model) {
  DataTable data;
  const auto table = root.find("data");
  if (!table) return data;
  table->allow({"where", "ignore", "columns", "time_unit", "dt", "time", "outcomes"});
  if (const auto columns = table->find("columns")) read_column_names(*columns, model, data);
  read_time_keys(*table, model, data);
  if (const auto outcomes = table->find("outcomes"))
    data.integer_outcomes = outcomes->choice({"bits", "integer"}) == 1;
  if (const auto where = table->find("where")) {
    for (const Value& entry : where->entries()) data.where.push_back(read_row_filter(entry));
  }
  if (const auto ignore = table->find("ignore")) {
    for (const Value& column : one_or_many(*ignore)) {
      if (std::ranges::find(model.controls, column.text()) != model.controls.end())
        column.refuse("{} is in model.controls, so its column cannot be ignored", column.toml());
      data.ignore.push_back(column.text());
    }
  }
  return data;
}

}  // namespace qhl
