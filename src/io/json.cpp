// The JSON form of every report and saved state. One list of fields per type serves both ways.
#include <nlohmann/json.hpp>

#include "base/error.hpp"
#include "io/job/document.hpp"
#include "io/json.hpp"

namespace qhl {
namespace {

using Json = nlohmann::ordered_json;

template <typename T, template <typename...> class Template>
constexpr bool kIs = false;
template <template <typename...> class Template, typename... Args>
constexpr bool kIs<Template<Args...>, Template> = true;

// clang-format off
#define QHL_FIELD(name) visit(#name, value.name);
#define QHL_FIELDS(Type, ...)                              \
  template <typename Visitor>                              \
  void fields(Type& value, const Visitor& visit) {         \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(QHL_FIELD, __VA_ARGS__)) \
  }
// clang-format on

// NOLINTBEGIN(bugprone-macro-parentheses)
QHL_FIELDS(RegionSummary, level, radius_squared)
QHL_FIELDS(StabilitySummary, median, worst, share_unstable)
QHL_FIELDS(FitTest, p_value, adequate, level, dispersion)
QHL_FIELDS(ExcludedTerm, term, limit)
QHL_FIELDS(RangeVerdict, name, low, high, probability_outside)
QHL_FIELDS(FoundTerm, term, parameter, mean, std, log_bayes_factor)
QHL_FIELDS(Suspect, term, size, gain)
QHL_FIELDS(DerivedValue, mean, std, interval)
QHL_FIELDS(Certificate, verdict, reason, probability, confidence, target, tolerance,
           probability_outside, worst_parameter, probes, assumptions, blind_spots, excluded,
           required)
QHL_FIELDS(Ballot, mean, variance)
QHL_FIELDS(Vote, runs, consensus, dissent, majority)
QHL_FIELDS(Mode, weight, mean, std)
QHL_FIELDS(LocalReport, marginals, largest_patch, unused_records, dispersion, p_value,
           misfit_qubits, sites)
QHL_FIELDS(Change, parameter, p_value, gradual, shift, shift_std, record, timestamp)
QHL_FIELDS(DriftTest, p_value, level, changes)
QHL_FIELDS(Summary, format, command, status, stop_reason, seed, ranks, particles, experiments,
           shots, evolution_time, simulator_calls, simulator_time, seconds, warnings, parameters,
           units, mean, std, interval, covariance, region, ess, log_evidence, log_evidence_error,
           resamplings, recoveries, fit, stability, truth, loss, truth_in_region, verdict,
           probability, certificate, vote, saved_particles, method, converged, modes, local,
           derived, suspects, found, excluded, ambiguous, drift, tracked, cramer_rao_std)
QHL_FIELDS(PlanReport, format, command, seed, experiments, shots, device_time, time_unit,
           parameters, units, std, expected_std, undetermined, warnings)
QHL_FIELDS(Quartiles, q25, median, q75)
QHL_FIELDS(WindowSummary, first, last, gamma)
QHL_FIELDS(PointSummary, set, dimension, trials, failed, failures, gamma, final_loss, experiments,
           simulator_calls, windows, coverage, lost, inadequate, lost_unnoticed, rank_p_value,
           verdicts, cramer_rao)
QHL_FIELDS(StudySummary, format, command, status, seed, ranks, seconds, warnings, points)
QHL_FIELDS(ComparedRun, file, log_evidence, log_evidence_error, log_bayes_factor,
           log_bayes_factor_error, probability, beaten, converged)
QHL_FIELDS(Comparison, runs, preferred, warnings)
QHL_FIELDS(CheckReport, kernel, instruction_set, ranks, parameters, particles, experiments, runs,
           bytes_per_rank, simulator_calls, seconds, update_error, samples_needed, warnings)
QHL_FIELDS(RiskCurve, time, risk, mean_squared_error, prior_variance, warnings)
QHL_FIELDS(Exponents, begin, end, current, ceiling)
QHL_FIELDS(Moments, mean, variance, effective_sample_size)
QHL_FIELDS(MoveTuning, refresh, difference)
QHL_FIELDS(Component, weight, centre, covariance)
QHL_FIELDS(Peak, point, precision, deviation, log_likelihood, height, log_mass, finders, surveyors,
           unfinished, hits, cover, ridge, asymmetric)
QHL_FIELDS(Climber, point, damping, resting, precision, log_likelihood)
QHL_FIELDS(Squad, island, from_prior, stage, iterations, climbers)
QHL_FIELDS(Crest, point, value, bend)
QHL_FIELDS(Survey, island, seed, origin, precision, sharpens, most_points, cursor, done,
           origin_value, crests)
QHL_FIELDS(SearchState, begun, mirrors, generation, phase, surveys_made, operations, peaks, crowded,
           squads, surveys, soundings, done, agreed)
QHL_FIELDS(MixtureMoves, steps, mixing, size, independent)
QHL_FIELDS(Round, number, start, prior_share, attempts, power, shapes, moving, moves)
QHL_FIELDS(EvidenceEstimate, log_evidence, error)
QHL_FIELDS(FitState, search, peaks, search_agreed, round, previous, sampling_agreed, modes)
QHL_FIELDS(Shape, mean, covariance)
QHL_FIELDS(Draws, count, dimension, blocks)
QHL_FIELDS(MoveProgress, shape, pool, passes, mixing, latest, accepted)
QHL_FIELDS(StageProgress, weighed, held_back, moves)
QHL_FIELDS(PatchPlan, window, patch, horizon)
QHL_FIELDS(Ascender, point, damping, remaining, resting, starts)
QHL_FIELDS(LocalState, records, searched, step, generation, stage, iterations, verifications, calls,
           plans, ascenders, arrivals, best, tested, doubt, p_value, dispersion, warnings, report)
QHL_FIELDS(TrackingState, filters, owed)
QHL_FIELDS(SamplerState, stages, exponents, moments, tuning, fresh_share, log_evidence,
           evidence_variance, worst_mixing, narrowest, resamplings, partial_stages, underused,
           simulator_calls, simulator_time, stability, redraws, stage, fit, local, tracking)
QHL_FIELDS(Wager, records, log_forecast, credit, flips)
QHL_FIELDS(DevianceSums, observed, mean, variance, third, shots, crowded, untilted, tilted)
QHL_FIELDS(RunState, command, recorded, repeat, examined, recoveries, recovered_at, rejected,
           probes, wager, seconds, warnings, followed, deviances)
QHL_FIELDS(SavedState, run, sampler, instruction_set)
QHL_FIELDS(Trial, index, failure, stop_reason, loss, final_loss, variance, covered, adequate,
           simulator_calls, ranks, verdict, cramer_rao)
QHL_FIELDS(StudyState, part, parts, seconds, trials)
// NOLINTEND(bugprone-macro-parentheses)

struct Ignore {
  template <typename T>
  void operator()(const char* /*name*/, T& /*value*/) const {}
};

template <typename T>
concept HasFields = requires(T& value) {
  fields(value, Ignore());
};

Json from_toml(const Value& value) {
  if (value.is_text()) return value.text();
  if (!value.is_list() && !value.is_table()) return Json::parse(value.toml(), nullptr, false);
  Json result = value.is_list() ? Json::array() : Json::object();
  for (const Value& item : value.is_list() ? value.list() : value.entries()) {
    (value.is_list() ? result.emplace_back() : result[item.name()]) = from_toml(item);
  }
  return result;
}

std::string to_toml(const Json& json) {
  if (!json.is_structured()) return json.dump();
  std::string text;
  for (const auto& item : json.items()) {
    text += text.empty() ? "" : ", ";
    text += json.is_object() ? Json(item.key()).dump() + " = " : "";
    text += to_toml(item.value());
  }
  return json.is_object() ? "{ " + text + " }" : '[' + text + ']';
}

template <typename T>
Json write(const T& value) {
  if constexpr (std::is_same_v<T, Settings>) {
    Json object = Json::object();
    for (const auto& [key, toml] : value)
      object[key] =
          from_toml(Document({"sweep", "value = " + toml, "", {}}).root().require("value"));
    return object;
  } else if constexpr (std::is_same_v<T, RawJson>) {
    return Json::parse(value.text);
  } else if constexpr (HasFields<T>) {
    Json object = Json::object();
    fields(const_cast<T&>(value), [&]<typename Field>(const char* name, const Field& field) {
      if constexpr (!kIs<Field, std::optional>) {
        object[name] = write(field);
      } else if (field) {
        object[name] = write(*field);
      }
    });
    if constexpr (std::is_same_v<T, Summary>) {
      for (const char* name : {"log_evidence", "log_evidence_error"}) {
        if (value.method == "local") object.erase(name);
      }
    }
    return object;
  } else if constexpr (std::is_same_v<T, std::map<std::string, DerivedValue>>) {
    Json object = Json::object();
    for (const auto& [name, item] : value) object[name] = write(item);
    return object;
  } else if constexpr (kIs<T, std::vector>) {
    Json array = Json::array();
    for (const auto& item : value) array.push_back(write(item));
    return array;
  } else if constexpr (Named<T>) {
    return word_for(value);
  } else if constexpr (std::is_same_v<T, double>) {
    // Counts that outgrow 64 bits are held as doubles, and readers expect them as integers.
    const bool whole = value >= 1000 && value < 0x1p53 && value == std::floor(value);
    return whole ? Json(static_cast<std::int64_t>(value)) : Json(value);
  } else {
    return value;
  }
}

// A missing field keeps its default, so that files of earlier versions still open.
template <typename T>
void read(const Json& json, T& value) {
  if constexpr (std::is_same_v<T, Settings>) {
    for (const auto& item : json.items()) value.emplace_back(item.key(), to_toml(item.value()));
  } else if constexpr (HasFields<T>) {
    fields(value, [&](const char* name, auto& field) {
      if (json.contains(name)) read(json[name], field);
    });
  } else if constexpr (kIs<T, std::optional>) {
    // A trial without a verdict used to have an empty one.
    if (!Named<typename T::value_type> || json != "") read(json, value.emplace());
  } else if constexpr (Named<T>) {
    const std::optional<T> known = from_word<T>(json.get<std::string>());
    if (!known) fail(Fault::io, "the saved state cannot be read: {} is unknown", json.dump());
    value = *known;
  } else if constexpr (std::is_same_v<T, std::map<std::string, DerivedValue>>) {
    for (const auto& item : json.items()) read(item.value(), value[item.key()]);
  } else if constexpr (kIs<T, std::vector>) {
    for (const Json& item : json) read(item, value.emplace_back());
  } else if constexpr (std::is_same_v<T, double>) {
    value = json.is_null() ? NAN : json.get<double>();
  } else {
    json.get_to(value);
  }
}

}  // namespace

template <typename T>
std::string to_json(const T& value) {
  return write(value).dump(-1, ' ', false, Json::error_handler_t::replace);
}

template <typename T>
T from_json(const std::string& text) {
  try {
    T value;
    read(Json::parse(text), value);
    return value;
  } catch (const Json::exception& error) {
    fail(Fault::io, "the saved state cannot be read: {}", error.what());
  }
}

template std::string to_json(const Summary&);
template std::string to_json(const PlanReport&);
template std::string to_json(const StudySummary&);
template std::string to_json(const Comparison&);
template std::string to_json(const CheckReport&);
template std::string to_json(const RiskCurve&);
template std::string to_json(const SavedState&);
template std::string to_json(const StudyState&);
template Summary from_json(const std::string&);
template StudySummary from_json(const std::string&);
template RiskCurve from_json(const std::string&);
template SavedState from_json(const std::string&);
template StudyState from_json(const std::string&);

}  // namespace qhl
