#include "workflow/attachments.hpp"

#include <algorithm>
#include <filesystem>

#include "io/job/joint_prior.hpp"
#include "io/result_file.hpp"
#include "workflow/inputs.hpp"

namespace qhl {
namespace {

// Of a warm start. The job holds their square as text, which is read again for each file.
constexpr std::size_t kMostWarmCorrelations = 300;
// A job's text is limited in the dots between two commas.
constexpr std::size_t kBytesOfPiece = 2000;

template <typename Items, typename Write>
std::string toml_list(const Items& items, const Write& write) {
  std::string text;
  for (const auto& item : items) text += (text.empty() ? "" : ", ") + write(item);
  return '[' + text + ']';
}

std::string toml_number(double value) { return fmt::format("{:.16e}", value); }

std::string beside_job(const JobSource& source, const Value& name) {
  return std::filesystem::path(source.folder) / name.text();
}

std::string menu_table(const TextFile& file, bool qiskit_order) {
  std::vector<std::string> pieces(1);
  for (const char c : file.text) {
    const bool inside_character = (c & 0xC0) == 0x80;
    if (pieces.back().ends_with('\n') ||
        (pieces.back().size() >= kBytesOfPiece && !inside_character))
      pieces.emplace_back();
    pieces.back() += c;
  }
  return fmt::format(R"({{ file = {}, bit_order = "{}", text = {} }})",
                     text_toml(std::filesystem::path(file.name).filename()),
                     qiskit_order ? "qiskit" : "qhl", toml_list(pieces, text_toml));
}

std::vector<std::string> doubts_about(const Summary& summary, bool correlated) {
  std::vector<std::string> doubts;
  if (summary.status != Status::finished || summary.converged == false)
    doubts.emplace_back("is not finished or has not converged, so it may be confidently wrong");
  if (summary.fit && !summary.fit->adequate)
    doubts.emplace_back("does not fit its data, so its errors may be too small; raise widen");
  if (summary.modes && summary.modes->size() > 1)
    doubts.emplace_back("has several modes, and is replaced by one normal law that spans them");
  if (!correlated)
    doubts.push_back(fmt::format("has more than {} parameters, so its correlations are left out",
                                 kMostWarmCorrelations));
  return doubts;
}

// A parameter of a formula has no operator that could be compared.
bool has_same_formulas(const JobSpec& earlier, const Settings& now) {
  const auto formulas = [](Settings settings) {
    std::erase_if(settings, [](const auto& entry) {
      return entry.first != "model.hamiltonian" && entry.first != "model.before" &&
             entry.first != "model.after" && !entry.first.starts_with("model.constants.");
    });
    std::ranges::sort(settings);
    return settings;
  };
  return formulas(earlier.settings) == formulas(now);
}

Settings warm_figures(const ResultFile& run, const Settings& now) {
  run.expect(ResultFile::Kind::run);
  const Model& model = run.job().model;
  const auto summary = from_json<Summary>(run.summary());
  const std::vector<std::size_t>& free = model.prior.free();
  const auto each = [&](const auto& write) { return toml_list(free, write); };
  const auto words = [&](std::string Parameter::*field) {
    return each([&](std::size_t p) { return text_toml(model.parameters[p].*field); });
  };
  const auto numbers = [&](const std::vector<double>& values) {
    return each([&](std::size_t p) { return toml_number(values.at(p)); });
  };
  const auto bounds = [&](std::size_t p) {
    return toml_list(std::array{std::max(model.prior[p].lowest, -kNoBound),
                                std::min(model.prior[p].highest, kNoBound)},
                     toml_number);
  };
  Settings figures = {
      {"parameters", words(&Parameter::name)}, {"units", words(&Parameter::unit)},
      {"operators", words(&Parameter::op)},    {"time_unit", text_toml(model.time_unit)},
      {"mean", numbers(summary.mean)},         {"bounds", each(bounds)}};
  const bool correlated = summary.covariance && free.size() <= kMostWarmCorrelations;
  if (correlated) {
    figures.emplace_back("covariance",
                         each([&](std::size_t p) { return numbers(summary.covariance->at(p)); }));
  } else {
    figures.emplace_back("std", numbers(summary.std));
  }
  std::vector<std::string> doubts = doubts_about(summary, correlated);
  if (!has_same_formulas(run.job(), now))
    doubts.emplace_back(
        "has other formulas than this job; make sure that its parameters mean the same");
  figures.emplace_back("doubts", toml_list(doubts, text_toml));
  return figures;
}

std::optional<Value> key_in(const Value& root, const char* table, const char* key) {
  const std::optional<Value> section = root.find(table);
  return section && section->is_table() ? section->find(key) : std::nullopt;
}

// Most jobs name no file, and need not be parsed twice.
bool mentions(const JobSource& source, std::string_view word) {
  const auto holds = [&](const std::string& text) { return text.find(word) != std::string::npos; };
  return holds(source.text) || std::ranges::any_of(source.overrides, [&](const Override& change) {
           return holds(change.key) || holds(change.value);
         });
}

}  // namespace

void attach_files(JobSource& source, bool qiskit_order, const Communicator& ranks) {
  if (!mentions(source, "menu") && !mentions(source, "run")) return;
  const Document document(source);
  const std::string origin = source.name + " (its files)";
  if (const auto menu = key_in(document.root(), "experiment", "menu"); menu && menu->is_text()) {
    const TextFile file =
        located(menu->place(), [&] { return share_text_file(beside_job(source, *menu), ranks); });
    source.overrides.push_back({"experiment.menu", menu_table(file, qiskit_order), origin});
  }
  const auto warm = key_in(document.root(), "prior", "from");
  if (!warm || !warm->is_table() || !is_joint_prior(*warm)) return;
  const auto names_run = [](const Override& change) { return change.key == "prior.from.run"; };
  if (warm->find("mean") && std::ranges::none_of(source.overrides, names_run)) return;
  const std::string path = beside_job(source, warm->require("run"));
  for (const auto& [key, value] : located(warm->place(), [&] {
         return warm_figures(ResultFile(path, ranks), document.settings());
       }))
    source.overrides.push_back({"prior.from." + key, value, origin});
}

}  // namespace qhl
