#pragma once

#include "smc/population.hpp"

namespace qhl {

/// One way to bring records into a Population, which it is given at its construction. All that a
/// resumed run needs is in the population; an engine itself keeps only what it can compute again.
class Engine {
 public:
  virtual ~Engine() = default;
  /// One stage, while data are pending; or a part of a long one, and then it returns false. Throws
  /// Fault::impossible_data, and changes nothing, if no particle can explain a record. Collective.
  virtual bool advance() = 0;
  /// Whether the particles follow the exact posterior, so that error bars mean what they say.
  [[nodiscard]] virtual bool calibrated() const = 0;
};

}  // namespace qhl
