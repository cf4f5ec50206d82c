#include "io/job/document.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

namespace qhl {

struct Document::Tree {
  SourceText file;
  toml::table table;
};

namespace {

constexpr std::size_t kLargestJob = std::size_t{64} << 20;
constexpr std::string_view kDefault = "default";
constexpr std::string_view kBareKey =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";

template <typename Opaque>
toml::node& node_of(Opaque* node) {
  return *reinterpret_cast<toml::node*>(node);
}

std::string key_toml(const std::string& key) {
  return !key.empty() && key.find_first_not_of(kBareKey) == std::string::npos ? key
                                                                              : text_toml(key);
}

std::string trimmed(const std::string& text) {
  const std::size_t first = text.find_first_not_of(" \t");
  return first == std::string::npos ? ""
                                    : text.substr(first, text.find_last_not_of(" \t") - first + 1);
}

// toml++ limits the nesting of values but not that of dotted keys, and recurses on both.
void check_size(const std::string& text, const std::string& name) {
  if (text.size() > kLargestJob)
    refuse("{}: a job file is limited to {}", name, readable_bytes(kLargestJob));
  std::size_t dots = 0;
  std::size_t line = 1;
  for (const char c : text) {
    line += c == '\n' ? 1 : 0;
    dots = c == '\n' || c == ',' || c == '+' ? 0 : dots + (c == '.' ? 1 : 0);
    if (dots > 4000) refuse("{}:{}: a key is nested more than 4000 levels deep", name, line);
  }
}

// Text that is not TOML is taken for a string. `origin` becomes its place in messages.
toml::table parse_value(const std::string& text, const std::string& origin) {
  try {
    if (text.find('\n') == std::string::npos) return toml::parse("value = " + text, origin);
  } catch (const toml::parse_error& error) {
    if (text.find_first_of("[{\"'") == 0) refuse("{}: {}", origin, error.description());
  }
  try {
    return toml::parse("value = " + text_toml(text), origin);
  } catch (const toml::parse_error& error) {
    refuse("{}: {}", origin, error.description());
  }
}

void move_into(toml::table& table, const std::string& key, toml::table parsed) {
  parsed.get("value")->visit([&](auto& value) { table.insert_or_assign(key, std::move(value)); });
}

void apply_override(toml::table& root, const Override& change) {
  const std::string& origin = change.origin;
  check_size(change.key + '\n' + change.value, "an override");
  std::vector<std::string> path(1);
  bool quoted = false;
  for (const char c : change.key) {
    if (c == '"') {
      quoted = !quoted;
    } else if (c == '.' && !quoted) {
      path.emplace_back();
    } else {
      path.back() += c;
    }
  }
  toml::table* table = &root;
  for (std::size_t depth = 0; depth + 1 < path.size(); ++depth) {
    const std::string key = trimmed(path[depth]);
    if (!table->contains(key)) move_into(*table, key, parse_value("{}", origin));
    table = table->get(key)->as_table();
    if (table == nullptr) refuse("{}: {} is a value, not a table of keys", origin, key);
  }
  // States such as +0 and 10 would pass for numbers.
  const std::string value = trimmed(change.value);
  const bool state = trimmed(change.key) == "experiment.prepare" &&
                     value.find_first_not_of("+-01") == std::string::npos;
  move_into(*table, trimmed(path.back()), parse_value(state ? text_toml(value) : value, origin));
}

void flatten(const Value& table, const std::string& prefix, Settings& settings) {
  for (const Value& entry : table.entries()) {
    if (entry.is_table()) {
      flatten(entry, prefix + entry.name() + '.', settings);
    } else {
      settings.emplace_back(prefix + entry.name(), entry.toml());
    }
  }
}

void write_section(const Value& table, const std::string& path, std::string& out) {
  const auto own_section = [&](const Value& entry) {
    return entry.is_table() && (path.empty() || entry.name() == "terms" || entry.name() == "noise");
  };
  std::string lines;
  for (const Value& entry : table.entries()) {
    if (!own_section(entry))
      lines += fmt::format("{} = {}\n", key_toml(entry.name()), entry.toml());
  }
  if (!path.empty() && (!lines.empty() || path == "prior")) out += fmt::format("\n[{}]\n", path);
  out += lines;
  for (const Value& entry : table.entries()) {
    if (own_section(entry))
      write_section(entry, (path.empty() ? "" : path + '.') + entry.name(), out);
  }
}

}  // namespace

std::string text_toml(const std::string& text) {
  std::string result = "\"";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (c == '"' || c == '\\') result += '\\';
    result += byte < 0x20 || byte == 0x7F ? fmt::format("\\u{:04X}", byte) : std::string(1, c);
  }
  return result + '"';
}

Value::Value(Node* node, const SourceText* file, std::string key, std::string name)
    : node_(node), file_(file), key_(std::move(key)), name_(std::move(name)) {}

Value Value::child(Node* node, const std::string& name) const {
  return {node, file_, key_.empty() ? key_toml(name) : key_ + '.' + key_toml(name), name};
}

std::string Value::place() const {
  const toml::source_region& source = node_of(node_).source();
  if (key_.empty()) return file_->name();
  if (!source.path || *source.path == kDefault) return fmt::format("{}: {}", file_->name(), key_);
  if (*source.path != file_->name()) return fmt::format("{}: {}", *source.path, key_);
  return fmt::format("{}:{}: {}", file_->name(), source.begin.line, key_);
}

std::string Value::place(std::size_t offset) const {
  const toml::source_region& source = node_of(node_).source();
  if (!source.path || *source.path != file_->name())
    return fmt::format("{}, column {}", place(), offset + 1);
  const auto [line, column] = file_->in_string({source.begin.line, source.begin.column}, offset);
  return fmt::format("{}:{}:{}: {}", file_->name(), line, column, key_);
}

std::string Value::toml() const {
  const toml::node& node = node_of(node_);
  if (node.is_string()) return text_toml(text());
  // Adding 0 turns -0, which would read back as the integer 0, into 0.
  if (node.is_floating_point()) return fmt::format("{}", node.as_floating_point()->get() + 0.0);
  std::string result;
  if (is_table() || is_list()) {
    for (const Value& item : is_table() ? entries() : list()) {
      result += (result.empty() ? "" : ", ") + (is_table() ? key_toml(item.name()) + " = " : "") +
                item.toml();
    }
    return is_table() ? "{ " + result + " }" : '[' + result + ']';
  }
  std::ostringstream plain;
  node.visit([&](const auto& value) { plain << value; });
  return node.is_integer() ? std::to_string(node.as_integer()->get()) : plain.str();
}

bool Value::is_number() const { return node_of(node_).is_number(); }
bool Value::is_text() const { return node_of(node_).is_string(); }
bool Value::is_list() const { return node_of(node_).is_array(); }
bool Value::is_table() const { return node_of(node_).is_table(); }

void Value::expected(std::string_view what) const {
  const std::string found = toml();
  refuse("the value {} must be {}", found.size() > 100 ? quote(found) : found, what);
}

double Value::number() const {
  const toml::node& node = node_of(node_);
  const double value = node.is_integer() ? static_cast<double>(node.as_integer()->get())
                                         : node.value<double>().value_or(NAN);
  if (!std::isfinite(value)) expected("a finite number");
  // Larger numbers overflow when they are squared and multiplied.
  if (std::abs(value) > 1e75) expected("at most 1e75 in size");
  return value;
}

double Value::number(double lowest, double highest) const {
  const double value = number();
  if (value >= lowest && value <= highest) return value;
  expected(std::isinf(highest) ? fmt::format("{} or more", lowest)
                               : fmt::format("between {} and {}", lowest, highest));
}

double Value::positive() const {
  if (number() <= 0) expected("above 0");
  return number();
}

std::uint64_t Value::whole(std::uint64_t lowest, std::uint64_t highest) const {
  const toml::node& node = node_of(node_);
  const std::int64_t value = is_number() ? node.value<std::int64_t>().value_or(-1) : -1;
  const auto size = static_cast<std::uint64_t>(value);
  if (value < 0 || size < lowest || size > highest)
    expected(fmt::format("a whole number from {} to {}", lowest, highest));
  return size;
}

std::string Value::text() const {
  if (!is_text()) expected("text in quotes");
  return node_of(node_).as_string()->get();
}

std::size_t Value::choice(const std::vector<std::string>& words) const {
  const auto found = is_text() ? std::find(words.begin(), words.end(), text()) : words.end();
  if (found == words.end()) expected("one of " + listed(words));
  return found - words.begin();
}

std::vector<Value> Value::list() const {
  if (!is_list()) expected("a list in square brackets");
  std::vector<Value> items;
  for (toml::node& item : *node_of(node_).as_array())
    items.push_back({reinterpret_cast<Node*>(&item), file_, key_, name_});
  return items;
}

std::size_t Value::size() const { return is_list() ? node_of(node_).as_array()->size() : 0; }

Value Value::at(std::size_t index) const {
  return {reinterpret_cast<Node*>(&node_of(node_).as_array()->at(index)), file_, key_, name_};
}

std::array<Value, 2> Value::pair() const {
  if (size() != 2) expected("a list of two values");
  return {at(0), at(1)};
}

std::vector<Value> Value::entries() const {
  if (!is_table()) expected("a table of keys");
  std::vector<Value> items;
  for (auto&& [key, item] : *node_of(node_).as_table())
    items.push_back(child(reinterpret_cast<Node*>(&item), std::string(key.str())));
  const auto position = [&](const Value& value) {
    const toml::source_region& source = node_of(value.node_).source();
    const bool in_file = source.path && *source.path == file_->name();
    // An override keeps the place of the key that it replaces.
    const toml::source_region& key = node_of(node_).as_table()->find(value.name_)->first.source();
    return std::tuple(!in_file && !key.path, key.begin.line, key.begin.column);
  };
  std::stable_sort(items.begin(), items.end(),
                   [&](const Value& a, const Value& b) { return position(a) < position(b); });
  return items;
}

void Value::allow(const std::vector<std::string>& keys) const {
  for (const Value& entry : entries()) {
    if (std::find(keys.begin(), keys.end(), entry.name()) != keys.end()) continue;
    refuse_key(entry, nearest(entry.name(), keys));
  }
}

void Value::refuse_key(const Value& entry, const std::string& nearest_key) const {
  entry.refuse("unknown key; the nearest valid key is {}{}", key_.empty() ? "" : key_ + '.',
               nearest_key);
}

std::optional<Value> Value::find(const std::string& key) const {
  if (!is_table()) expected("a table of keys");
  toml::node* found = node_of(node_).as_table()->get(key);
  if (found == nullptr) return std::nullopt;
  return child(reinterpret_cast<Node*>(found), key);
}

Value Value::require(const std::string& key) const {
  if (auto found = find(key)) return *found;
  refuse("{} is required", key_.empty() ? "the table [" + key + ']' : "the key " + key);
}

Value Value::get(const std::string& key, const std::string& fallback) const {
  if (!find(key))
    move_into(*node_of(node_).as_table(), key, parse_value(fallback, std::string(kDefault)));
  return *find(key);
}

Value Value::section(const std::string& key, const std::vector<std::string>& keys) const {
  Value table = get(key, "{}");
  table.allow(keys);
  return table;
}

Document::Document(const JobSource& source) : tree_(std::make_unique<Tree>()) {
  check_size(source.text, source.name);
  tree_->file = SourceText(source.name, source.text);
  try {
    tree_->table = toml::parse(source.text, source.name);
  } catch (const toml::parse_error& error) {
    std::istringstream lines(source.text);
    std::string line;
    for (std::size_t n = 0; n < error.source().begin.line; ++n) std::getline(lines, line);
    refuse("{}:{}: {}, in {}", source.name, error.source().begin.line, error.description(),
           quote(line));
  }
  for (const Override& change : source.overrides) apply_override(tree_->table, change);
}

Document::~Document() = default;

Value Document::root() const {
  return {reinterpret_cast<Value::Node*>(static_cast<toml::node*>(&tree_->table)), &tree_->file, "",
          ""};
}

std::string Document::toml() const {
  std::string out;
  write_section(root(), "", out);
  return out;
}

Settings Document::settings() const {
  Settings result;
  flatten(root(), "", result);
  return result;
}

}  // namespace qhl
