#include "io/job/data_keys.hpp"

#include <algorithm>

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

}  // namespace

DataTable read_data_table(const Value& root, const Model& model) {
  DataTable data;
  const auto table = root.find("data");
  if (!table) return data;
  table->allow({"where", "ignore"});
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
