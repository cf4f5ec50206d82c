#pragma once

#include "io/job/document.hpp"
#include "model/formula.hpp"

// Tables whose keys are names, or patterns of them. Of a Model, these need the qubits and the
// graph.
namespace qhl {

/// One of the names that a key stands for.
struct NamedValue {
  std::string name;
  Value value;
  Instance instance;
  std::size_t copy = 0;    ///< Its number among those of its key,
  std::size_t copies = 1;  ///< and how many they are.

  /// The value; but of a pattern's list, the item for this name.
  [[nodiscard]] Value item() const;
};

/// Whether an entry of [prior] is a law of many parameters, and so names none itself. A parameter
/// may have the same name, but its prior has other keys.
bool is_joint_prior(const Value& entry);

/// In the order of the file, and of each pattern's copies. An exact key wins over a pattern, and
/// two patterns that give one name are refused.
std::vector<NamedValue> named_values(const Value& table, const Model& model);

/// The entry that applies to each of `names`, if any; `default` applies only to the first
/// `defaulted` of them. Refuses a key that stands for none of the names.
std::vector<std::optional<Value>> by_parameter(const Value& table, const Model& model,
                                               const std::vector<std::string>& names,
                                               std::size_t defaulted);

/// Refuses a name that is not a word, or is one of `reserved`. `where` gives the place.
void check_name(const Value& where, const std::string& name,
                const std::vector<std::string>& reserved);

/// The text of a value, with the line and column of each character.
FormulaText formula_text(const Value& value);

/// instances_of() with the place of `where`.
std::vector<Instance> instances_at(const Value& where, std::string_view text, const Model& model);

/// The items of a list, or else the value itself.
std::vector<Value> one_or_more(const Value& value);

}  // namespace qhl
