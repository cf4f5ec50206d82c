#pragma once

#include <string>
#include <string_view>
#include <tuple>

#include "qhl/device.hpp"

// A setting is what tells one experiment from another: all of it but the shots, and the amplitudes,
// which follow from `prepare`.
namespace qhl {

using Controls = std::map<std::string, Control>;
using PauliPulses = std::vector<PauliPulse>;

template <typename T>
struct SettingField {
  std::string_view name;  ///< In data files, the journal and the device protocol.
  T Experiment::*member;
};

/// The one list of a setting's fields. Equality, the order of records, merging, the journal and the
/// device protocol all follow it, and do not compile until they can handle a new field's type.
inline constexpr std::tuple kSettingFields{
    SettingField<double>{"time", &Experiment::time},
    SettingField<std::string>{"prepare", &Experiment::prepare},
    SettingField<std::string>{"measure", &Experiment::measure},
    SettingField<std::vector<double>>{"invert", &Experiment::inversion},
    SettingField<Controls>{"controls", &Experiment::controls},
    SettingField<PauliPulses>{"pauli_pulses", &Experiment::pauli_pulses},
};

/// Calls `visit(name, value)` for each field in turn. The experiment may be const or not.
template <typename AnExperiment, typename Visit>
void for_each_field(AnExperiment& experiment, const Visit& visit) {
  std::apply([&](const auto&... field) { (visit(field.name, experiment.*field.member), ...); },
             kSettingFields);
}

/// Whether two experiments differ at most in their shots.
bool same_setting(const Experiment& a, const Experiment& b);
/// The canonical order of records: by time, then by each of the other fields.
bool setting_before(const Experiment& a, const Experiment& b);
/// Replaces `key` by bytes that only the same setting has, for hashing.
void make_setting_key(const Experiment& experiment, std::string& key);
/// Roughly what the fields hold outside the Experiment itself.
std::size_t setting_bytes(const Experiment& experiment);

}  // namespace qhl
