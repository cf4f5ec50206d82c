#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace qhl {

struct Parameter {
  enum class Role : std::uint8_t {
    hamiltonian,  ///< An inversion gives it a value, and the loss counts it.
    other,        ///< It occurs only in `before`, `after` or the noise.
  };
  std::string name;
  std::string unit;  ///< Empty if it has none, or none that is evident.
  Role role = Role::hamiltonian;
  std::string op;  ///< As text, the operator that it multiplies, if that is all it does.
};

/// All of a model's parameters, in the order of the prior and of a particle's rows. The
/// Hamiltonian's come first.
class Parameters {
 public:
  /// Returns its index. Refuses a name that is taken.
  std::size_t add(Parameter parameter);
  void describe(std::size_t p, std::string unit, std::string op);

  [[nodiscard]] std::size_t size() const { return table_.size(); }
  [[nodiscard]] const Parameter& operator[](std::size_t p) const { return table_[p]; }
  [[nodiscard]] std::optional<std::size_t> find(std::string_view name) const;
  [[nodiscard]] std::vector<std::string> names() const;
  [[nodiscard]] std::vector<std::string> units() const;
  [[nodiscard]] std::vector<std::string> operators() const;

  [[nodiscard]] std::size_t hamiltonian_size() const { return hamiltonian_names_.size(); }
  [[nodiscard]] const std::vector<std::string>& hamiltonian_names() const {
    return hamiltonian_names_;
  }

 private:
  [[nodiscard]] std::vector<std::string> column(std::string Parameter::*field) const;

  std::vector<Parameter> table_;
  std::vector<std::string> hamiltonian_names_;
  std::map<std::string, std::size_t, std::less<>> indices_;
};

}  // namespace qhl
