#include "model/parameters.hpp"

#include <stdexcept>

#include "base/error.hpp"

namespace qhl {

std::size_t Parameters::add(Parameter parameter) {
  const bool in_hamiltonian = parameter.role == Parameter::Role::hamiltonian;
  if (in_hamiltonian && hamiltonian_size() != size())
    throw std::logic_error("the Hamiltonian's parameters must come first");
  if (!indices_.emplace(parameter.name, size()).second)
    refuse("the parameter {} is defined twice", parameter.name);
  if (in_hamiltonian) hamiltonian_names_.push_back(parameter.name);
  table_.push_back(std::move(parameter));
  return size() - 1;
}

void Parameters::describe(std::size_t p, std::string unit, std::string op) {
  table_[p].unit = std::move(unit);
  table_[p].op = std::move(op);
}

std::optional<std::size_t> Parameters::find(std::string_view name) const {
  const auto found = indices_.find(name);
  return found == indices_.end() ? std::nullopt : std::optional(found->second);
}

std::vector<std::string> Parameters::names() const { return column(&Parameter::name); }
std::vector<std::string> Parameters::units() const { return column(&Parameter::unit); }
std::vector<std::string> Parameters::operators() const { return column(&Parameter::op); }

std::vector<std::string> Parameters::column(std::string Parameter::*field) const {
  std::vector<std::string> cells;
  cells.reserve(size());
  for (const Parameter& parameter : table_) cells.push_back(parameter.*field);
  return cells;
}

}  // namespace qhl
