#include "io/data/column_names.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "io/data/cells.hpp"

namespace qhl::data {
namespace {

// Any other character stays, so that a micro sign lost in an export ("time_?s") is not seconds.
constexpr std::string_view kWordBreaks = " \t\n_-.,:/()[]";

// The micro sign, the Greek mu, and the micro sign's UTF-8 bytes read as Windows-1252.
constexpr std::array<std::string_view, 4> kMicroSigns = {"\u00B5", "\u03BC", "\u039C",
                                                         "\u00C2\u00B5"};

// Without word breaks. The first of each role is its own name.
struct Names {
  Role role;
  std::string_view words;
};
constexpr std::array<Names, 12> kNames = {{
    {Role::time, "time times t tau delay duration evolutiontime delaytime"},
    {Role::odd_time, "delays durations taus"},
    {Role::repeats, "repeatedrows"},
    {Role::unit, "timeunit timeunits unit units"},
    {Role::prepare, "prepare prep preparation prepared initialstate initial init inputstate state"},
    {Role::measure, "measure meas measurement basis bases measurementbasis measurebasis measbasis"},
    {Role::pulses, "paulipulses paulipulse"},
    {Role::timestamp, "timestamp timestamps timestamputc datetime"},
    {Role::outcome, "outcome outcomes bitstring bitstrings bits result readout"},
    {Role::count, "count counts occurrences"},
    {Role::shots, "shots nshots numshots numberofshots totalshots repetitions total"},
    {Role::probability, "probability probabilities prob population"},
}};

std::string without_breaks(std::string_view normal) {
  std::string word(normal);
  std::erase(word, '_');
  return word;
}

ColumnName look_up(std::string_view normal) {
  static const auto table = [] {
    std::map<std::string_view, ColumnName> names;
    for (const auto& [role, words] : kNames) {
      for (std::size_t start = 0; start < words.size();) {
        const std::string_view word = words.substr(start, words.find(' ', start) - start);
        names[word] = {role, start > 0, {}};
        start += word.size() + 1;
      }
    }
    return names;
  }();
  const auto found = table.find(without_breaks(normal));
  return found == table.end() ? ColumnName{} : found->second;
}

// "time_us", "evolution_time_in_ns" and "timeus". No name of a time has more than two words.
ColumnName time_with_unit(std::string_view normal) {
  ColumnName name;
  std::size_t end = normal.find('_');
  for (int words = 1; words <= 2 && end != std::string_view::npos; ++words) {
    if (const ColumnName stem = look_up(normal.substr(0, end));
        stem.role == Role::time || stem.role == Role::odd_time) {
      std::string_view unit = normal.substr(end + 1);
      if (unit.starts_with("in_")) unit.remove_prefix(3);
      name = {unit_exponent(unit) ? stem.role : Role::odd_time, stem.synonym, std::string(unit)};
    }
    end = normal.find('_', end + 1);
  }
  if (name.role == Role::other && normal.starts_with("time") && unit_exponent(normal.substr(4))) {
    return {Role::time, false, std::string(normal.substr(4))};
  }
  return name;
}

// The outcome in "count_01", "01 count" or "true_count".
std::optional<std::string_view> outcome_beside(std::string_view stem, std::string_view normal) {
  const bool leads = normal.starts_with(stem);
  if (!leads && (!normal.ends_with(stem) || stem.size() == 1)) return std::nullopt;
  std::string_view word = normal.substr(leads ? stem.size() : 0, normal.size() - stem.size());
  if (word.starts_with('_')) word.remove_prefix(1);
  if (word.ends_with('_')) word.remove_suffix(1);
  if (!word.empty() && made_of(word, "0123456789")) return word;
  if (word == "false" || word == "true") return word == "true" ? "1" : "0";
  return std::nullopt;
}

// Names that are common enough to mean something else in a table that has outcomes.
ColumnName fallback_for(std::string_view normal) {
  const std::string word = without_breaks(normal);
  if (word == "signal") return {Role::other, false, {}, Role::signal};
  if (word == "sigma") return {Role::other, false, {}, Role::sigma};
  constexpr std::size_t kMostDigits = 6;
  for (const std::string_view stem : {"q", "qubit", "bit"}) {
    const std::string number = word.starts_with(stem) ? word.substr(stem.size()) : "";
    if (!number.empty() && number.size() <= kMostDigits && made_of(number, "0123456789"))
      return {Role::other, false, number, Role::bit};
  }
  return {};
}

// A bare name of digits counts even where they are not bits, so that "2" is refused, not dropped.
std::optional<std::string_view> tallied_outcome(std::string_view name, std::string_view normal) {
  if (name.starts_with(kCountsPrefix)) return name.substr(kCountsPrefix.size());
  if (name.empty()) return std::nullopt;
  if (made_of(name, "0123456789 .E+") || name.starts_with("0x") || name.starts_with("0b")) {
    if (is_digit(name.front())) return name;
  }
  for (const std::string_view end : {">", "\u27E9"}) {
    if (name.starts_with('|') && name.ends_with(end)) {
      return name.substr(1, name.size() - 1 - end.size());
    }
  }
  for (const std::string_view stem : {"counts", "count", "shots", "n"}) {
    if (const auto outcome = outcome_beside(stem, normal)) return outcome;
  }
  return std::nullopt;
}

}  // namespace

std::string normal_name(std::string_view name) {
  const std::string lower = lower_case(trim(name));
  std::string normal;
  for (std::string_view rest = lower; !rest.empty();) {
    const auto* micro = std::find_if(kMicroSigns.begin(), kMicroSigns.end(),
                                     [&](std::string_view sign) { return rest.starts_with(sign); });
    std::size_t size = 1;
    if (micro != kMicroSigns.end()) {
      normal += 'u';
      size = micro->size();
    } else if (rest.starts_with("\u00A0") || made_of(rest.substr(0, 1), kWordBreaks)) {
      if (!normal.empty() && normal.back() != '_') normal += '_';
      size = rest.starts_with("\u00A0") ? 2 : 1;
    } else {
      normal += rest.front();
    }
    rest.remove_prefix(size);
  }
  if (normal.ends_with('_')) normal.pop_back();
  return normal;
}

std::optional<int> unit_exponent(std::string_view unit) {
  constexpr std::array<std::array<std::string_view, 2>, 5> kPrefixes = {
      {{"", ""}, {"m", "milli"}, {"u", "micro"}, {"n", "nano"}, {"p", "pico"}}};
  const std::string word = normal_name(unit);
  int exponent = 0;
  for (const auto& spellings : kPrefixes) {
    for (const std::string_view prefix : spellings) {
      if (!word.starts_with(prefix)) continue;
      const std::string_view rest = std::string_view(word).substr(prefix.size());
      if (rest == "s" || rest == "sec" || rest == "secs" || rest == "second" || rest == "seconds") {
        return exponent;
      }
    }
    exponent -= 3;
  }
  return std::nullopt;
}

bool may_number_rows(std::string_view name) {
  const std::string word = without_breaks(normal_name(name));
  return word.empty() || word == "unnamed0" || word == "id" || word == "index" || word == "row";
}

bool describes_shots(std::string_view name) {
  const std::string word = without_breaks(normal_name(name));
  const Role role = look_up(word).role;
  return role == Role::count || role == Role::shots || role == Role::probability ||
         role == Role::repeats || word == "shot" || word == "shotindex" || word == "shotnumber";
}

ColumnName classify(std::string_view name) {
  name = plain_text(name);
  if (name.starts_with(kControlsPrefix))
    return {Role::control, false, std::string(name.substr(kControlsPrefix.size()))};
  const std::string normal = normal_name(name);
  if (const auto outcome = tallied_outcome(name, normal)) {
    return {Role::tally, false, std::string(*outcome)};
  }
  constexpr std::string_view kInvert = "invert";
  if (lower_case(name.substr(0, kInvert.size())) == kInvert &&
      made_of(name.substr(kInvert.size(), 1), kWordBreaks)) {
    return {Role::invert, false,
            std::string(trim(name.substr(std::min(name.size(), kInvert.size() + 1))))};
  }
  ColumnName timed = time_with_unit(normal);
  if (timed.role == Role::time) return timed;
  ColumnName known = look_up(normal);
  if (known.role != Role::other) return known;
  return timed.role == Role::other ? fallback_for(normal) : timed;
}

}  // namespace qhl::data
