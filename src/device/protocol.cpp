#include "device/protocol.hpp"

#include <nlohmann/json.hpp>
#include <set>

#include "base/error.hpp"
#include "base/timestamp.hpp"
#include "device/setting_json.hpp"

namespace qhl {
namespace {

using Json = nlohmann::ordered_json;

// `more` holds the members that only this kind of request has.
std::string request_line(std::uint64_t id, const Experiment& experiment, const Model& model,
                         Json more) {
  for (const Complex amplitude : experiment.amplitudes)
    more["amplitudes"].push_back({amplitude.real(), amplitude.imag()});
  return fmt::format(R"({{"protocol":{},"id":{},{},{})", kProtocol, id,
                     setting_members(experiment, model, JsonForm::request), more.dump().substr(1));
}

std::uint64_t whole_number(const nlohmann::json& value, std::string_view what) {
  const double number = value.is_number() ? value.get<double>() : -1;
  if (number < 0 || number > 0x1p53 || number != std::floor(number))
    refuse("{} must be a whole number, 0 or more", what);
  return static_cast<std::uint64_t>(number);
}

const nlohmann::json& field(const nlohmann::json& reply, const char* name) {
  if (!reply.contains(name)) refuse("it has no \"{}\"", name);
  return reply[name];
}

// Checks what all replies share, and blames the line for whatever `read` refuses.
template <typename Reader>
auto read_reply(const std::string& line, std::uint64_t id, const Reader& read) {
  try {
    std::vector<std::set<std::string>> keys;
    const auto guard = [&](int depth, nlohmann::json::parse_event_t event, nlohmann::json& parsed) {
      if (depth > 16) refuse("it is nested more than 16 levels deep");
      if (event == nlohmann::json::parse_event_t::object_start) keys.emplace_back();
      if (event == nlohmann::json::parse_event_t::object_end) keys.pop_back();
      if (event == nlohmann::json::parse_event_t::key &&
          !keys.back().insert(parsed.get<std::string>()).second) {
        refuse("it repeats the key {}", quote(parsed.get<std::string>()));
      }
      return true;
    };
    const auto reply = nlohmann::json::parse(line, guard, false);
    if (!reply.is_object())
      refuse("it is not a JSON object; print anything else to standard error");
    if (reply.contains("error") && !reply["error"].is_null()) {
      refuse("it reports an error{}",
             line.size() > 160 ? ": " + reply["error"].dump().substr(0, 4000) : "");
    }
    if (whole_number(field(reply, "id"), "the id") != id) refuse("it should have the id {}", id);
    return read(reply);
  } catch (const Error& error) {
    fail(Fault::io, "the reply {} cannot be used: {}", quote(line), error.what());
  }
}

}  // namespace

std::string device_request(std::uint64_t id, const Experiment& experiment, const Model& model) {
  return request_line(id, experiment, model, {{"shots", experiment.shots}});
}

void check_measurement(Measurement& measurement, const Experiment& experiment) {
  __uint128_t total = 0;
  for (const auto& [outcome, count] : measurement.counts) {
    check_outcome(experiment.measure, outcome);
    total += count;
  }
  if (total != experiment.shots)
    refuse("the counts add up to {}, but {} shots were asked for", total, experiment.shots);
  std::erase_if(measurement.counts, [](const auto& entry) { return entry.second == 0; });
  if (measurement.time && !(std::isfinite(*measurement.time) && *measurement.time >= 0)) {
    refuse("the time must be a finite number, 0 or more");
  }
  const PauliPulses& pulses = experiment.pauli_pulses;
  if (measurement.time && !pulses.empty() && pulses.back().time > *measurement.time) {
    refuse("the time {} is before the last of the pauli_pulses, at {}", *measurement.time,
           pulses.back().time);
  }
}

Measurement parse_device_reply(const std::string& line, std::uint64_t id,
                               const Experiment& experiment) {
  return read_reply(line, id, [&](const nlohmann::json& reply) {
    const nlohmann::json& counts = field(reply, "counts");
    if (!counts.is_object()) refuse("\"counts\" must be an object from outcomes to counts");
    Measurement measurement;
    for (const auto& entry : counts.items())
      measurement.counts[entry.key()] = whole_number(entry.value(), "a count");
    if (reply.contains("time") && !reply["time"].is_null())
      measurement.time = reply["time"].is_number() ? reply["time"].get<double>() : -1;
    if (const auto when = reply.find("timestamp"); when != reply.end()) {
      const auto read = read_timestamp(when->is_string() ? when->get<std::string>() : when->dump());
      if (read) measurement.timestamp = read->seconds;
    }
    check_measurement(measurement, experiment);
    return measurement;
  });
}

std::string simulator_request(std::uint64_t id, const SimulatorQuestion& question,
                              const Model& model) {
  return request_line(id, *question.experiment, model,
                      {{"shots", question.experiment->shots},
                       {"outcomes", *question.outcomes},
                       {"samples", question.samples},
                       {"parameters", model.parameter_names()},
                       {"hypotheses", question.hypotheses}});
}

std::vector<std::vector<std::uint64_t>> parse_simulator_reply(const std::string& line,
                                                              std::uint64_t id,
                                                              const SimulatorQuestion& question) {
  return read_reply(line, id, [&](const nlohmann::json& reply) {
    const nlohmann::json& lists = field(reply, "hits");
    if (!lists.is_array() || lists.size() != question.hypotheses.size()) {
      refuse("\"hits\" must hold a list for each of the {} hypotheses", question.hypotheses.size());
    }
    std::vector<std::vector<std::uint64_t>> hits;
    for (const nlohmann::json& list : lists) {
      if (!list.is_array() || list.size() != question.outcomes->size()) {
        refuse("each list of hits must hold a count for each of the {} outcomes",
               question.outcomes->size());
      }
      std::vector<std::uint64_t>& counts = hits.emplace_back();
      std::uint64_t total = 0;
      for (const nlohmann::json& count : list) {
        total += counts.emplace_back(whole_number(count, "a count"));
        if (total > question.samples)
          refuse("a hypothesis has more hits than the {} samples", question.samples);
      }
    }
    return hits;
  });
}

}  // namespace qhl
