#pragma once

#include "local/replicas.hpp"

namespace qhl {

/// The test of fit of the local likelihood: the chi-square of the whole device, and of the windows
/// of each qubit, against their laws in the replicas.
class MisfitTest {
 public:
  /// Both must outlive it.
  MisfitTest(const Composite& composite, const Replicas& replicas);

  /// Takes in one of this rank's blocks, whose first `count` lanes are replicas.
  void add(const Replicas::Block& block, std::size_t count);
  /// Writes the result into the state and its report. Collective.
  void conclude(LocalState& state) const;

 private:
  const Composite* composite_;
  const Replicas* replicas_;
  /// By qubit and then for all: the powers 0 to 3 of a replica's excess over the data.
  std::vector<ExactSum> sums_;
};

/// Fills in the report on the patches, and returns warnings about the records that they left out.
/// Refuses data of which they can use nothing.
std::vector<std::string> report_patches(const Composite& composite, LocalState& state);

}  // namespace qhl
