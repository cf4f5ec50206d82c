#include <algorithm>
#include <istream>
#include <nlohmann/json.hpp>

#include "base/error.hpp"
#include "io/data/cells.hpp"
#include "io/data/column_names.hpp"
#include "io/data/formats.hpp"
#include "io/data/limits.hpp"

namespace qhl::data {
namespace {

using Json = nlohmann::json;

std::string_view skip_filler(std::string_view text) {
  while (true) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \t\n,")));
    if (!is_comment(text.substr(0, 3))) return text;
    text.remove_prefix(std::min(text.size(), text.find('\n')));
  }
}

// Tells how far the parser has read, which its events do not.
class TextCursor : public std::streambuf {
 public:
  explicit TextCursor(std::string_view text) : counted_(text.data()) { move_to(text); }

  [[nodiscard]] std::string_view rest() const { return {gptr(), egptr()}; }

  void move_to(std::string_view text) {
    char* begin = const_cast<char*>(text.data());
    setg(begin, begin, begin + text.size());
  }

  // Of the last character read.
  std::size_t line() {
    for (; counted_ + 1 < gptr(); ++counted_) line_ += *counted_ == '\n' ? 1 : 0;
    return line_;
  }

 private:
  const char* counted_;
  std::size_t line_ = 1;
};

// Flattens each record into a row with its own column names. Events keep the digits of numbers and
// show repeated keys, and no more than one record is ever held.
class JsonRecords : public nlohmann::json_sax<Json> {
 public:
  JsonRecords(const TextFile& file, const Reading& reading)
      : file_(file),
        vocabulary_(reading.vocabulary),
        cursor_(file.text),
        rows_(file.name, reading, {}) {}

  // Returns false, without having passed a row, if the first record shows another layout.
  bool read() {
    std::istream stream(&cursor_);
    for (cursor_.move_to(skip_filler(cursor_.rest())); !cursor_.rest().empty();
         cursor_.move_to(skip_filler(cursor_.rest()))) {
      Json::sax_parse(stream, this, Json::input_format_t::json, /*strict=*/false,
                      /*ignore_comments=*/true);
      if (is_document_) return false;
    }
    rows_.finish();
    return true;
  }

  bool null() override {
    if (in(Scope::counts)) refuse_here(fmt::format("the count of {} is null", quote(key_)));
    return at_inversion() || at_controls() || scalar("");
  }
  bool boolean(bool value) override { return scalar(value ? "true" : "false"); }
  bool number_integer(number_integer_t value) override { return scalar(std::to_string(value)); }
  bool number_unsigned(number_unsigned_t value) override { return scalar(std::to_string(value)); }
  bool number_float(number_float_t /*value*/, const string_t& text) override {
    return scalar(text);
  }
  bool string(string_t& value) override { return scalar(value); }
  bool binary(binary_t& /*value*/) override { return false; }

  bool key(string_t& name) override {
    key_ = name;
    return true;
  }

  bool start_object(std::size_t /*size*/) override {
    if (scopes_.empty() || in(Scope::list)) {
      names_.clear();
      values_.clear();
      record_line_ = cursor_.line();
      return enter(Scope::record);
    }
    if (in(Scope::record) && (key_ == "counts" || classify(key_).role == Role::count)) {
      // Makes a record with `{}` one without shots, and not one without counts.
      add(std::string(kCountsPrefix), "");
      return enter(Scope::counts);
    }
    if (at_inversion()) return enter(Scope::inversion);
    if (at_controls()) return enter(Scope::controls);
    return enter_nested("an object");
  }

  bool end_object() override {
    if (in(Scope::record)) {
      is_document_ = !std::exchange(has_records_, true) && shows_document();
      if (is_document_) return false;
      pass_record();
    }
    return leave();
  }

  bool start_array(std::size_t /*size*/) override {
    if (scopes_.empty()) return enter(Scope::list);
    if (scopes_.size() == 1 && in(Scope::record) && normal_name(key_) == "records") {
      for (const std::string& name : names_) check_outside_records(name);
      scopes_.back() = Scope::wrapper;
      return enter(Scope::list);
    }
    return enter_nested("a list");
  }

  bool end_array() override { return leave(); }

  bool parse_error(std::size_t /*position*/, const std::string& token,
                   const Json::exception& error) override {
    // "[json.exception...] parse error at ...: syntax error while ... - REASON; last read: ..."
    std::string_view reason = error.what();
    const std::size_t dash = reason.find(" - ");
    reason = dash == std::string_view::npos ? "the number is outside the range of a double"
                                            : reason.substr(dash + 3);
    const std::string_view whole = file_.text;
    const std::size_t end = whole.size() - cursor_.rest().size();
    std::size_t begin = end - std::min({end, token.size(), std::size_t{30}});
    while (begin > 0 && (whole[begin] & 0xC0) == 0x80) --begin;
    refuse_here(fmt::format("not valid JSON near {}: {}",
                            quote(whole.substr(begin, whole.find('\n', end) - begin)),
                            reason.substr(0, reason.find("; last read"))));
  }

 private:
  enum class Scope { list, wrapper, record, counts, inversion, controls, nested };

  [[nodiscard]] bool in(Scope scope) const { return !scopes_.empty() && scopes_.back() == scope; }

  [[nodiscard]] bool at_inversion() const {
    return in(Scope::record) && normal_name(key_) == "invert";
  }

  [[nodiscard]] bool at_controls() const {
    return in(Scope::record) && key_.size() + 1 == kControlsPrefix.size() &&
           kControlsPrefix.starts_with(lower_case(key_));
  }

  [[noreturn]] void refuse_here(const std::string& message) {
    refuse("{}:{}: {}", file_.name, cursor_.line(), message);
  }

  bool enter(Scope scope) {
    if (scopes_.size() == kMostNesting) {
      refuse_here(fmt::format("the nesting is deeper than the limit of {}", kMostNesting));
    }
    scopes_.push_back(scope);
    return true;
  }

  bool leave() {
    scopes_.pop_back();
    if (nested_start_ != nullptr && !in(Scope::nested))
      values_.back().assign(std::exchange(nested_start_, nullptr), cursor_.rest().data());
    return true;
  }

  // A waveform, pulses, or what is not read, becomes a cell with the value's whole text. Under any
  // other key the row reader refuses the placeholder.
  bool enter_nested(std::string_view what) {
    scalar(fmt::format("<{}>", what));
    if (in(Scope::record) || in(Scope::controls)) {
      const ColumnName meaning = vocabulary_.classify_one(names_.back());
      // Beside the column that it seems to be, a synonym may turn out to be a control.
      if (meaning.role == Role::control || meaning.role == Role::pulses ||
          meaning.role == Role::other || (meaning.synonym && vocabulary_.has_controls()))
        nested_start_ = cursor_.rest().data() - 1;
    }
    return enter(Scope::nested);
  }

  void check_outside_records(const std::string& name) {
    const Role role = vocabulary_.classify_one(name).role;
    const bool is_control = role == Role::control || name == "controls";
    if (is_control ? !vocabulary_.has_controls()
                   : role == Role::other || role == Role::odd_time || role == Role::shots ||
                         role == Role::ignored || role == Role::timestamp) {
      return;
    }
    refuse_here(fmt::format("{} stands outside \"records\"; give it in each record", quote(name)));
  }

  bool scalar(const std::string& text) {
    if (scopes_.empty() || in(Scope::list)) {
      refuse_here(fmt::format("{} is not a record like {}", quote(text),
                              R"({"time": 0.1, "counts": {"01": 5}})"));
    }
    if (in(Scope::wrapper)) check_outside_records(key_);
    if (in(Scope::record)) add(key_, text);
    if (in(Scope::counts)) add(std::string(kCountsPrefix) + key_, text);
    if (in(Scope::inversion)) add("invert." + key_, text);
    if (in(Scope::controls)) add(std::string(kControlsPrefix) + key_, text);
    return true;
  }

  void add(std::string name, const std::string& value) {
    if (names_.size() == kMostColumns) {
      refuse_here(fmt::format("the record has more than the limit of {} keys", kMostColumns));
    }
    names_.push_back(std::move(name));
    values_.push_back(value);
  }

  [[nodiscard]] bool shows_document() const {
    const std::vector<ColumnName> meanings = vocabulary_.classify_all(names_);
    bool nests = false;
    for (std::size_t i = 0; i < names_.size(); ++i) {
      const bool is_list = values_[i] == "<a list>" || values_[i].starts_with('[');
      const Role role = meanings[i].role;
      if (is_list && (role == Role::time || role == Role::odd_time || role == Role::count))
        return true;
      nests |= (names_[i] == "results" && is_list) ||
               (names_[i] == "metadata" && values_[i].starts_with('{'));
    }
    return nests && std::ranges::count(meanings, Role::time, &ColumnName::role) == 0;
  }

  void pass_record() {
    rows_.set_columns(names_, record_line_);
    cells_.assign(values_.begin(), values_.end());
    rows_.read(cells_, record_line_);
  }

  const TextFile& file_;
  const Vocabulary& vocabulary_;
  TextCursor cursor_;
  RowReader rows_;
  std::vector<Scope> scopes_;
  std::string key_;
  const char* nested_start_ = nullptr;  // of the list or object whose text is wanted
  std::size_t record_line_ = 0;
  bool has_records_ = false;
  bool is_document_ = false;
  std::vector<std::string> names_;
  std::vector<std::string> values_;
  std::vector<std::string_view> cells_;
};

}  // namespace

bool is_json(std::string_view text) {
  text = skip_filler(text);
  if (!text.starts_with('[')) return text.starts_with('{') || text.starts_with("/*");
  // A table's title may be in brackets too.
  return made_of(skip_filler(text.substr(1)).substr(0, 1), "{[]");
}

void read_json(const TextFile& file, const Reading& reading) {
  if (!JsonRecords(file, reading).read()) read_json_document(file, reading);
}

}  // namespace qhl::data
