#include "io/journal.hpp"

#include <fcntl.h>

#include <cstring>
#include <fstream>
#include <nlohmann/json.hpp>

#include "base/error.hpp"
#include "device/setting_json.hpp"
#include "io/output_file.hpp"

namespace qhl {

std::string journal_line(std::uint64_t id, const Record& record, const Model& model) {
  std::string line = fmt::format(R"({{"id":{},{},"counts":{{)", id,
                                 setting_members(record.experiment, model, JsonForm::record));
  for (const auto& [outcome, count] : record.counts)
    line += fmt::format(R"("{}":{},)", outcome, count);
  line.back() = '}';
  if (const auto timestamp = record.timestamp())
    line += fmt::format(R"(,"timestamp":{})", *timestamp);
  return line + '}';
}

std::pair<std::uint64_t, Record> parse_journal_line(const std::string& line, const Model& model) {
  try {
    const auto entry = nlohmann::json::parse(line);
    if (!entry.at("id").is_number_unsigned()) refuse("the id must be a whole number, 0 or more");
    const auto id = entry.at("id").get<std::uint64_t>();
    Record record;
    for (const nlohmann::json& count : entry.at("counts")) {
      if (!count.is_number_unsigned()) refuse("a count must be a whole number, 1 or more");
    }
    entry.at("counts").get_to(record.counts);
    record.origin = fmt::format("experiment {}", id);
    Experiment& experiment = record.experiment;
    experiment = read_setting_members(entry, model);
    experiment.shots = 0;
    for (const auto& [outcome, count] : record.counts) {
      check_outcome(experiment.measure, outcome);
      if (count == 0) refuse("a count is zero");
      if (count > (std::uint64_t{1} << 53) - experiment.shots) refuse("it has too many shots");
      experiment.shots += count;
    }
    if (experiment.shots == 0) refuse("it has no counts");
    if (entry.contains("timestamp")) record.stamp(entry["timestamp"].get<double>());
    return {id, std::move(record)};
  } catch (const nlohmann::json::exception&) {
    refuse("{} is not a measurement of this model", quote(line));
  }
}

Journal::Journal(std::string path, const Model& model)
    : path_(std::move(path)),
      model_(&model),
      file_(open(path_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666)) {
  std::ifstream lines(path_);
  if (!file_.is_open() || !lines)
    fail(Fault::io, "cannot open {}: {}", path_, std::strerror(errno));
  std::size_t whole = 0;
  std::size_t number = 0;
  for (std::string line; std::getline(lines, line) && !lines.eof(); whole += line.size() + 1) {
    earlier_.insert(located(fmt::format("{}:{}: the journal is damaged", path_, ++number),
                            [&] { return parse_journal_line(line, model); }));
  }
  if (lines.bad() || ftruncate(file_.get(), static_cast<off_t>(whole)) != 0)
    fail(Fault::io, "cannot use {}: {}", path_, std::strerror(errno));
  flush_folder_of(path_);
}

const Record* Journal::find(std::uint64_t id) const {
  const auto found = earlier_.find(id);
  return found == earlier_.end() ? nullptr : &found->second;
}

void Journal::append(std::uint64_t id, const Record& record) {
  const std::string line = journal_line(id, record, *model_) + '\n';
  std::string_view rest = line;
  while (!rest.empty()) {
    const ssize_t count = write(file_.get(), rest.data(), rest.size());
    if (count < 0 && errno != EINTR) break;
    rest.remove_prefix(std::max<ssize_t>(count, 0));
  }
  if (!rest.empty() || fdatasync(file_.get()) != 0) {
    fail(Fault::io, "cannot write {}: {}; the measurement was {}", path_, std::strerror(errno),
         line.substr(0, line.size() - 1));
  }
}

}  // namespace qhl
