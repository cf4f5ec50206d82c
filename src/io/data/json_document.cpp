// JSON whose records are not written one by one with qhl's keys, and which is therefore read whole.
#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "base/error.hpp"
#include "io/data/formats.hpp"
#include "io/data/limits.hpp"

namespace qhl::data {
namespace {

using Tree = nlohmann::json;

Tree parse_document(const TextFile& file) {
  std::vector<std::set<std::string>> keys;
  const auto guard = [&](int depth, Tree::parse_event_t event, Tree& parsed) {
    if (depth > static_cast<int>(kMostNesting))
      refuse("{}: the nesting is deeper than the limit of {}", file.name, kMostNesting);
    if (event == Tree::parse_event_t::object_start) keys.emplace_back();
    if (event == Tree::parse_event_t::object_end) keys.pop_back();
    if (event == Tree::parse_event_t::key && !keys.back().insert(parsed.get<std::string>()).second)
      refuse("{}: an object has the key {} twice", file.name, quote(parsed.get<std::string>()));
    return true;
  };
  try {
    return Tree::parse(file.text, guard, /*allow_exceptions=*/true, /*ignore_comments=*/true);
  } catch (const Tree::exception& error) {
    const std::string_view said = error.what();
    refuse("{}: not one valid JSON document: {}", file.name,
           quote(said.substr(said.find(']') + 2)));
  }
}

// A value of an object, or null.
const Tree& member(const Tree& object, const char* key) {
  static const Tree none;
  return object.is_object() && object.contains(key) ? object[key] : none;
}

class JsonDocument {
 public:
  JsonDocument(const TextFile& file, const Reading& reading, bool from_qiskit)
      : name_(file.name + " (its records)"),
        reading_(reading),
        rows_(name_, reading, {.from_qiskit = from_qiskit}) {}

  // Qiskit's own fields differ from circuit to circuit, and tell nothing of the experiment.
  void read_circuits(const Tree& circuits) {
    for (const Tree& circuit : circuits) {
      start_record();
      const bool of_result = circuit.contains("data");
      const Tree& counts = member(of_result ? circuit["data"] : circuit, "counts");
      if (!counts.is_object() || member(circuit, "success") == false) {
        refuse("{}:{}: the circuit failed or has no counts; measure it at meas_level 2", name_,
               number_);
      }
      expect_no_setting(circuit);
      add("counts", counts);
      if (const Tree& shots = member(circuit, "shots"); shots.is_number()) add("shots", shots);
      add_metadata(member(of_result ? member(circuit, "header") : circuit, "metadata"));
    }
    rows_.finish();
  }

  void read_lists(const Tree& lists) {
    const std::size_t size = common_length(lists);
    for (std::size_t k = 0; k < size; ++k) {
      start_record();
      for (const auto& [key, value] : lists.items())
        add(key, value.is_array() && value.size() == size ? value[k] : value);
      rows_.set_columns(names_, number_);
      pass_record();
    }
    rows_.finish();
  }

 private:
  [[nodiscard]] Role role_of(const std::string& key) const {
    const ColumnName meaning = reading_.vocabulary.classify_one(key);
    return meaning.role == Role::other ? meaning.fallback : meaning.role;
  }

  // Beside `metadata`, a key of qhl's leaves open whose bit order the record has.
  void expect_no_setting(const Tree& circuit) const {
    for (const auto& [key, value] : circuit.items()) {
      const Role role = role_of(key);
      if (role == Role::time || role == Role::prepare || role == Role::measure ||
          role == Role::pulses || role == Role::control || role == Role::invert ||
          key == "controls") {
        refuse(
            R"({}:{}: {} stands beside Qiskit's fields; if the record is from Qiskit, move it into "metadata", and otherwise give each record its "time")",
            name_, number_, quote(key));
      }
    }
  }

  // A list of another length is one value for all records, such as a waveform.
  [[nodiscard]] std::size_t common_length(const Tree& lists) const {
    std::optional<std::pair<std::string, std::size_t>> first;
    for (const auto& [key, value] : lists.items()) {
      const Role role = role_of(key);
      if (!value.is_array() || role == Role::other || role == Role::ignored ||
          role == Role::control || role == Role::pulses)
        continue;
      if (!first) first = {key, value.size()};
      if (value.size() != first->second) {
        refuse("{}: {} has {} entries, but {} has {}", name_, quote(first->first), first->second,
               quote(key), value.size());
      }
    }
    return first ? first->second : 0;
  }

  void start_record() {
    ++number_;
    names_.clear();
    values_.clear();
  }

  void add(const std::string& key, const Tree& value) {
    const bool counts = value.is_object() && role_of(key) == Role::count;
    if (counts) add(std::string(kCountsPrefix), "");  // so that {} is a record without shots
    if (counts || (value.is_object() && (key == "controls" || key == "invert"))) {
      for (const auto& [inner, item] : value.items()) {
        if (item.is_null() || (counts && item.is_structured()))
          refuse("{}:{}: {} in {} is not a number", name_, number_, quote(inner), quote(key));
        add(fmt::format("{}.{}", counts ? "counts" : key, inner), item);
      }
      return;
    }
    names_.push_back(key);
    values_.push_back(value.is_string() ? value.get<std::string>()
                      : value.is_null() ? ""
                                        : value.dump());
  }

  // Qiskit Experiments keeps the swept value in `xval`, in SI units.
  void add_metadata(const Tree& metadata) {
    const DataTable& table = reading_.options.table;
    bool has_time = table.time.has_value();
    const Tree fields = metadata.is_object() ? metadata : Tree::object();
    for (const auto& [key, value] : fields.items())
      has_time |= role_of(key) == Role::time || role_of(key) == Role::odd_time;
    const bool guesses = !has_time && role_of("xval") == Role::other;
    for (const auto& [key, value] : fields.items())
      add(guesses && key == "xval" ? "time" : key, value);
    const Layout& layout = rows_.set_columns(names_, number_);
    const bool swept = layout.time && (guesses || layout.time->name == "xval");
    if (swept && !layout.unit && layout.time_unit.empty() && table.time_unit.empty()) {
      rows_.set_unit("s", number_);
      if (guesses && !std::exchange(warned_, true)) {
        reading_.warnings.push_back(
            name_ +
            ": metadata.xval names no unit, and is read as the time in seconds; "
            "if it is a control, say so in data.columns");
      }
    }
    pass_record();
  }

  void pass_record() {
    const std::vector<std::string_view> cells(values_.begin(), values_.end());
    rows_.read(cells, number_);
  }

  std::string name_;
  const Reading& reading_;
  RowReader rows_;
  std::size_t number_ = 0;
  bool warned_ = false;
  std::vector<std::string> names_;
  std::vector<std::string> values_;
};

}  // namespace

void read_json_document(const TextFile& file, const Reading& reading) {
  const Tree document = parse_document(file);
  const Tree& results = member(document, "results");
  const Tree& circuits = results.is_array() ? results : document;
  const auto is_circuit = [](const Tree& entry) {
    return entry.is_object() && (entry.contains("metadata") || entry.contains("data"));
  };
  if (circuits.is_array() && std::ranges::all_of(circuits, is_circuit)) {
    JsonDocument(file, reading, true).read_circuits(circuits);
  } else if (document.is_object() && std::ranges::any_of(document, &Tree::is_array) &&
             !results.is_array()) {
    JsonDocument(file, reading, false).read_lists(document);
  } else {
    refuse(
        R"({}: this is neither a list of records like {{"time": 0.1, "counts": {{"01": 5}}}}, nor an object of parallel lists, nor a result of Qiskit)",
        file.name);
  }
}

}  // namespace qhl::data
