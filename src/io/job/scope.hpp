#pragma once

#include <map>
#include <set>

#include "io/job/names.hpp"
#include "model/algebra.hpp"

namespace qhl {

/// What the names in a job's formulas stand for. It adds controls, latents and parameters to a
/// model that already has its qubits and graph.
class Scope {
 public:
  /// What a formula may depend on.
  enum class Use : std::uint8_t {
    constant,  ///< Other constants.
    steady,    ///< Also parameters, controls and `duration`.
    instant,   ///< Also latents.
    evolving,  ///< Also `t`.
  };

  /// Reads `constants`, `controls` and `latent` of [model].
  Scope(const Value& root, Model& model);

  [[nodiscard]] const Model& model() const { return *model_; }

  /// Returns its symbol. `where` gives the place of a refusal.
  Expression add_parameter(const Value& where, Parameter parameter);
  /// Makes a parameter of each new name that has its own entry in [prior].
  void declare(const Formula& formula, Parameter::Role role);
  /// Lets formulas from now on use a noise term that is a number, unless its name is taken.
  void add_known_noise(const std::string& name, double value);
  /// Gives the unit to each parameter without one that enters the formula linearly, multiplied by
  /// nothing but literal numbers, latents and operators.
  void give_unit(const Formula& formula, const std::string& unit);

  /// Both refuse a name that is unknown, or that the use does not allow.
  [[nodiscard]] Expression scalar(const Formula& formula, Use use) const;
  OperatorSum operators(const Formula& formula, Use use);

  /// instances_at(), within a limit on the size of all of a job's formulas.
  std::vector<Instance> instances(const Value& where, std::string_view text);

 private:
  void define(const Value& where, const std::string& name, const Expression& meaning);
  void read_controls(const Value& list);
  [[nodiscard]] Expression meaning(const Formula& formula, const Word& word, Use use) const;
  [[nodiscard]] Meanings meanings(const Formula& formula, Use use) const;
  [[noreturn]] void refuse_unknown(const Formula& formula, const Word& word, Use use) const;
  [[nodiscard]] bool is_plain(const Formula& formula, const Expression& part) const;

  Value table_;  // [model]
  Model* model_;
  std::map<std::string, Expression> meanings_;
  std::set<std::string> priors_;  // the names that have an entry or a pattern in [prior]
  std::size_t bytes_ = 0;         // of the formulas so far, with patterns written out
  std::size_t factors_ = 0;       // as for operator_of()
};

}  // namespace qhl
