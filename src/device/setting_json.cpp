#include "device/setting_json.hpp"

#include <nlohmann/json.hpp>

#include "base/error.hpp"

namespace qhl {
namespace {

std::string member_key(std::string_view field, const Model& model, JsonForm form) {
  const bool with_unit = field == "time" && form == JsonForm::record && !model.time_unit.empty();
  return with_unit ? "time_" + model.time_unit : std::string(field);
}

// Writes text, and not a tree, because an object that keeps its order is slow with many keys.
struct MemberWriter {
  const Model& model;
  JsonForm form;

  template <typename List, typename Item>
  static std::string joined(const List& list, std::string_view brackets, const Item& item) {
    if (list.empty()) return "";
    std::string text(1, brackets[0]);
    for (const auto& entry : list) text.append(item(entry)).push_back(',');
    text.back() = brackets[1];
    return text;
  }

  // With a point, so that a reader which tells integers from reals always gets a real.
  std::string operator()(double value) const {
    std::string text = fmt::format("{}", value);
    if (text.find_first_not_of("-0123456789") == std::string::npos) text += ".0";
    return text;
  }
  // No state, measurement or name holds a character that JSON would escape.
  std::string operator()(const std::string& text) const {
    const bool bare = form == JsonForm::request && text.starts_with("random:");
    return fmt::format(R"("{}")", bare ? kRandom : text);
  }
  std::string operator()(const std::vector<double>& inversion) const {
    std::size_t p = 0;
    return joined(inversion, "{}", [&](double value) {
      return fmt::format(R"("{}":{})", model.parameters[p++].name, (*this)(value));
    });
  }
  std::string operator()(const Control& control) const {
    if (control.points.empty()) return (*this)(control.value);
    return joined(control.points, "[]", [&](const auto& point) {
      return fmt::format("[{},{}]", (*this)(point[0]), (*this)(point[1]));
    });
  }
  std::string operator()(const Controls& controls) const {
    return joined(controls, "{}", [&](const auto& entry) {
      return fmt::format(R"("{}":{})", entry.first, (*this)(entry.second));
    });
  }
  std::string operator()(const PauliPulses& pulses) const {
    return joined(pulses, "[]", [&](const PauliPulse& pulse) {
      return fmt::format(R"([{},"{}"])", (*this)(pulse.time), pulse.paulis);
    });
  }
};

struct MemberReader {
  const Model& model;

  static const nlohmann::json::array_t& pairs(const nlohmann::json& value) {
    const auto& list = value.get_ref<const nlohmann::json::array_t&>();
    for (const nlohmann::json& pair : list) {
      if (pair.size() != 2) refuse("a waveform or a list of pulses must hold pairs");
    }
    return list;
  }

  void operator()(const nlohmann::json& value, double& number) const { value.get_to(number); }
  void operator()(const nlohmann::json& value, std::string& text) const { value.get_to(text); }
  void operator()(const nlohmann::json& value, std::vector<double>& inversion) const {
    for (const std::string& name : model.parameters.hamiltonian_names())
      inversion.push_back(value.at(name).get<double>());
  }
  void operator()(const nlohmann::json& value, Controls& controls) const {
    for (const auto& [name, given] : value.get_ref<const nlohmann::json::object_t&>()) {
      Control& control = controls[name];
      if (given.is_number()) {
        given.get_to(control.value);
        continue;
      }
      for (const nlohmann::json& point : pairs(given))
        control.points.push_back({point.at(0).get<double>(), point.at(1).get<double>()});
      if (control.points.empty()) refuse("the waveform {} has no points", quote(name));
    }
  }
  void operator()(const nlohmann::json& value, PauliPulses& pulses) const {
    for (const nlohmann::json& pulse : pairs(value))
      pulses.push_back({pulse.at(0).get<double>(), pulse.at(1).get<std::string>()});
  }
};

}  // namespace

std::string setting_members(const Experiment& experiment, const Model& model, JsonForm form) {
  const MemberWriter write{model, form};
  std::string members;
  for_each_field(experiment, [&](std::string_view name, const auto& value) {
    const std::string text = write(value);
    if (text.empty()) return;
    members += fmt::format(R"({}"{}":{})", members.empty() ? "" : ",",
                           member_key(name, model, form), text);
  });
  return members;
}

Experiment read_setting_members(const nlohmann::json& object, const Model& model) {
  const MemberReader read{model};
  Experiment experiment;
  for_each_field(experiment, [&]<typename T>(std::string_view name, T& value) {
    constexpr bool kRequired = std::is_same_v<T, double> || std::is_same_v<T, std::string>;
    const std::string key = member_key(name, model, JsonForm::record);
    if (kRequired || object.contains(key)) read(object.at(key), value);
  });
  check_setting(model, experiment);
  set_prepare(experiment, model, experiment.prepare, RandomKey(0));
  return experiment;
}

}  // namespace qhl
