#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "model/experiment.hpp"

// A setting as members of a JSON object, which the device protocol and the journal share.
namespace qhl {

enum class JsonForm {
  request,  ///< A random state is just `random`, since its amplitudes go with it.
  record,   ///< A data file's: the time's key names its unit, and a random state keeps its number.
  plan,     ///< The same, but the time's key is just `time`.
};

/// `"time":2.5,"prepare":"+0",...`, without braces. Empty fields are left out, and numbers read
/// back exactly.
std::string setting_members(const Experiment& experiment, const Model& model, JsonForm form);

/// Reads the form of a record. Refuses a setting that the model cannot take, and throws
/// nlohmann::json::exception for a member that is missing or of the wrong type.
Experiment read_setting_members(const nlohmann::json& object, const Model& model);

}  // namespace qhl
