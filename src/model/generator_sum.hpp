#pragma once

#include "model/algebra.hpp"

namespace qhl {

/// Adds up operators that need to be Hermitian only together.
class GeneratorSum {
 public:
  void add(const Expression& coefficient, const Operator& op, const std::string& origin);
  void add(const OperatorSum& sum, const Formula& formula);
  /// Without multiples of the identity. Refuses a sum that is not Hermitian.
  [[nodiscard]] Generator finish() const;

 private:
  void check_hermitian() const;

  OperatorSum sum_;
  std::vector<std::string> origins_;                // by part
  std::map<PauliString, std::string> imaginaries_;  // where each first had an imaginary weight
};

}  // namespace qhl
