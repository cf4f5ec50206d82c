#include "io/data_file.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/formats.hpp"
#include "io/data/limits.hpp"
#include "io/data/merger.hpp"

namespace qhl {
namespace {

void read_rows(const TextFile& file, const data::Reading& reading) {
  reading.warnings.insert(reading.warnings.end(), file.warnings.begin(), file.warnings.end());
  if (data::trim(file.text).empty()) refuse("{}: the file is empty", file.name);
  if (file.text.size() > data::kMostLines &&
      static_cast<std::size_t>(std::count(file.text.begin(), file.text.end(), '\n')) >
          data::kMostLines) {
    refuse("{}: the file has more than the limit of {} lines", file.name, data::kMostLines);
  }
  if (data::is_json(file.text)) {
    data::read_json(file, reading);
  } else {
    data::read_csv(file, reading);
  }
}

std::vector<std::string> names_of(const std::vector<TextFile>& files) {
  std::vector<std::string> names;
  names.reserve(files.size());
  for (const TextFile& file : files) names.push_back(file.name);
  return names;
}

void warn_of_copies(const std::vector<TextFile>& files, std::vector<std::string>& warnings) {
  if (files.size() < 2) return;
  std::unordered_map<std::string_view, std::string_view> seen;
  for (const TextFile& file : files) {
    if (const auto [first, is_new] = seen.emplace(file.text, file.name); !is_new) {
      warnings.push_back(fmt::format("{}: the same content as {}, so its shots count twice",
                                     file.name, first->second));
    }
  }
}

}  // namespace

DataSet read_data(const std::vector<TextFile>& files, const Model& model,
                  const DataOptions& options) try {
  if (files.empty()) refuse("no data file is given");
  DataSet result;
  data::Merger merger(model, options.by_turn);
  const data::Vocabulary vocabulary(model, options.table);
  data::RowChooser chooser(options.table.where);
  const auto take = [&](const data::DataRow& row) {
    if (options.by_turn && !row.signals.empty()) refuse("[drift] tracks counts, and not signals");
    merger.add(row);
  };
  const data::Reading reading{model, options,        vocabulary, chooser, data::Content::counts,
                              take,  result.warnings};
  for (const TextFile& file : files) {
    const std::uint64_t shots = merger.shots();
    const std::size_t dropped = chooser.dropped();
    read_rows(file, reading);
    if (merger.shots() == shots) {
      result.warnings.push_back(file.name + ": there are no shots" +
                                (chooser.dropped() > dropped ? " that pass data.where" : ""));
    }
    if (merger.lacked_counts()) {
      result.warnings.push_back(
          file.name +
          ": each row is read as a single shot, but no setting has an outcome twice, as in a table "
          "of counts; if it is one, name their column \"count\"");
    }
  }
  chooser.check_any_kept(listed(names_of(files)));
  if (merger.shots() == 0) refuse("{}: there are no shots", listed(names_of(files)));
  warn_of_copies(files, result.warnings);
  merger.pooling().report(result.pooled_columns, result.warnings);
  result.records = std::move(merger).sorted_records(result.warnings);
  return result;
} catch (const std::bad_alloc&) {
  refuse("{}: the data do not fit in memory", listed(names_of(files)));
}

Plan read_plan(const TextFile& file, const Model& model, const DataOptions& options,
               RandomKey key) try {
  Plan plan;
  data::Budget budget;
  const auto take = [&](const data::DataRow& row) {
    budget.add_setting(row.setting, model);
    plan.rows.push_back(
        {row.setting, row.results.empty() ? "" : row.results[0].outcome, row.place.text()});
  };
  const data::Vocabulary vocabulary(model, options.table);
  data::RowChooser chooser(options.table.where);
  read_rows(file, {model, options, vocabulary, chooser, data::Content::plan, take, plan.warnings});
  chooser.check_any_kept(file.name);
  if (plan.rows.empty()) refuse("{}: the plan has no rows", file.name);
  for (std::size_t i = 0; i < plan.rows.size(); ++i) {
    Experiment& experiment = plan.rows[i].experiment;
    set_prepare(experiment, model, experiment.prepare, key.child(i));
  }
  return plan;
} catch (const std::bad_alloc&) {
  refuse("{}: the plan does not fit in memory", file.name);
}

}  // namespace qhl
