#include "cli/render_values.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/statistics.hpp"
#include "cli/text_table.hpp"

namespace qhl::cli {
namespace {

// So many modes get a column each.
constexpr std::size_t kModesShown = 4;

// With several modes, a column for each takes the place of the mean, which lies between them.
void show_modes(const std::vector<Mode>& modes, Table& table) {
  for (std::vector<std::string>& row : table) row.erase(row.begin() + 1);
  for (std::size_t m = std::min(modes.size(), kModesShown); m-- > 0;) {
    table[0].insert(table[0].begin() + 1,
                    fmt::format("mode {} ({:.3g}%)", m + 1, 100 * modes[m].weight));
    for (std::size_t p = 0; p + 1 < table.size(); ++p)
      table[p + 1].insert(table[p + 1].begin() + 1, with_error(modes[m].mean[p], modes[m].std[p]));
  }
}

// More parameters are shown by kind.
constexpr std::size_t kMostRows = 150;
constexpr std::size_t kMostKinds = 16;

// The name with # for each number: "zz#_#".
std::string kind_of(const std::string& name) {
  std::string kind;
  for (std::size_t k = 0; k < name.size(); ++k) {
    const bool lifetime = k == 1 && name[0] == 't' && name.size() > 2 && name[2] == '_';
    const bool number =
        std::isdigit(static_cast<unsigned char>(name[k])) != 0 && !lifetime &&
        !(name.starts_with("readout_") && k < std::string_view("readout_0to1").size());
    if (!number || !kind.ends_with('#')) kind += number ? '#' : name[k];
  }
  return kind;
}

std::string kind_table(const Summary& summary) {
  std::vector<std::pair<std::string, std::vector<std::size_t>>> kinds;
  for (std::size_t p = 0; p < summary.parameters.size(); ++p) {
    const std::string kind = kind_of(summary.parameters[p]);
    auto found = std::ranges::find(kinds, kind, [](const auto& entry) { return entry.first; });
    if (found == kinds.end() && kinds.size() < kMostKinds) found = kinds.insert(found, {kind, {}});
    if (found != kinds.end()) found->second.push_back(p);
  }
  Table table = {
      {"parameters", "count", "median", "unit", "range", "median error", "least certain"}};
  for (const auto& [kind, members] : kinds) {
    std::vector<double> means;
    std::vector<double> errors;
    for (const std::size_t p : members) {
      means.push_back(summary.mean[p]);
      errors.push_back(summary.std[p]);
    }
    const double error = quantile(errors, 0.5);
    const std::size_t worst = members[std::ranges::max_element(errors) - errors.begin()];
    const auto at = [&](double share) { return to_precision_of(quantile(means, share), error); };
    table.push_back(
        {kind, std::to_string(members.size()), at(0.5), summary.units[members[0]],
         fmt::format("{} to {}", at(0), at(1)), fmt::format("{:.2g}", error),
         summary.parameters[worst] + " = " + with_error(summary.mean[worst], summary.std[worst])});
  }
  return aligned(table) + fmt::format("--json and the result file list all {} parameters\n",
                                      summary.parameters.size());
}

}  // namespace

std::string parameter_table(const Summary& summary) {
  if (summary.parameters.size() > kMostRows) return kind_table(summary);
  const bool units = std::any_of(summary.units.begin(), summary.units.end(),
                                 [](const auto& u) { return !u.empty(); });
  const Certificate* certificate = summary.certificate ? &*summary.certificate : nullptr;
  Table table = {{"parameter", "estimate", units ? "unit" : "", "95% interval",
                  summary.truth ? "simulated truth" : "", certificate != nullptr ? "target" : "",
                  certificate != nullptr ? "P(outside)" : ""}};
  for (std::size_t p = 0; p < summary.parameters.size(); ++p) {
    const double error = summary.std[p];
    const bool judged = certificate != nullptr && p < certificate->target.size();
    table.push_back(
        {summary.parameters[p], with_error(summary.mean[p], error), summary.units[p],
         fmt::format("[{}, {}]", to_precision_of(summary.interval[p][0], error),
                     to_precision_of(summary.interval[p][1], error)),
         summary.truth ? to_precision_of((*summary.truth)[p], error) : "",
         judged ? fmt::format("{} ± {}", certificate->target[p], certificate->tolerance[p]) : "",
         judged ? fmt::format("{:.4f}", certificate->probability_outside[p]) : ""});
  }
  if (!summary.modes || summary.modes->size() < 2) return aligned(table);
  show_modes(*summary.modes, table);
  if (summary.modes->size() <= kModesShown) return aligned(table);
  return aligned(table) + fmt::format("and {}, which --json lists\n",
                                      counted(summary.modes->size() - kModesShown, "more mode"));
}

std::string derived_table(const Summary& summary) {
  constexpr std::size_t kMostDerived = 20;
  if (!summary.derived || summary.derived->empty()) return "";
  Table table = {{"derived", "estimate", "95% interval"}};
  for (const auto& [name, value] : *summary.derived) {
    if (table.size() > kMostDerived) break;
    table.push_back({name, with_error(value.mean, value.std),
                     fmt::format("[{}, {}]", to_precision_of(value.interval[0], value.std),
                                 to_precision_of(value.interval[1], value.std))});
  }
  const std::size_t more = summary.derived->size() + 1 - table.size();
  return aligned(table) +
         (more > 0 ? fmt::format("and {} more, which --json lists\n\n", more) : "\n");
}

std::string render_limits(const std::vector<ExcludedTerm>& excluded) {
  constexpr std::size_t kShown = 6;
  std::vector<ExcludedTerm> bounded;
  std::vector<std::string> unseen;
  for (const ExcludedTerm& each : excluded)
    std::isnan(each.limit) ? unseen.push_back(each.term) : bounded.push_back(each);
  std::ranges::stable_sort(bounded, std::greater(), &ExcludedTerm::limit);
  std::vector<std::string> limits;
  limits.reserve(bounded.size());
  for (const ExcludedTerm& each : bounded)
    limits.push_back(fmt::format("{} < {:.2g}", each.term, each.limit));
  return (limits.empty() ? ""
                         : fmt::format("  limits on other terms, the loosest first: {}\n",
                                       listed(limits, kShown))) +
         (unseen.empty() ? ""
                         : fmt::format("  the data cannot see: {}\n", listed(unseen, 2 * kShown)));
}

std::string render_terms(const Summary& summary) {
  std::string text;
  if (summary.suspects && !summary.suspects->empty()) {
    std::vector<std::string> names;
    for (const Suspect& each : *summary.suspects)
      names.push_back(
          fmt::format("{} (size {:.2g}, gain {:.3g})", each.term, each.size, each.gain));
    text += fmt::format("suspects: {}{}\n", listed(names),
                        summary.found ? "" : "; `qhl discover` tests them");
  }
  if (!summary.found) return text;
  Table table = {{"found", "estimate", summary.local ? "" : "log Bayes factor"}};
  for (const FoundTerm& each : *summary.found)
    table.push_back({each.term, with_error(each.mean, each.std),
                     each.log_bayes_factor ? fmt::format("{:.1f}", *each.log_bayes_factor) : ""});
  return text + '\n' + (table.size() > 1 ? aligned(table) : "no term was found\n") +
         render_limits(summary.excluded.value_or(std::vector<ExcludedTerm>()));
}

}  // namespace qhl::cli
