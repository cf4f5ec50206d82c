#pragma once

#include <vector>

namespace qhl {

/// One run's estimate of the Hamiltonian's parameters.
struct Ballot {
  std::vector<double> mean;
  double variance = 0;  ///< The trace of their covariance.
};

/// A majority vote among repeated runs on one device. Runs are numbered from 0.
struct Vote {
  std::vector<Ballot> runs;
  std::size_t consensus = 0;         ///< The run that is closest to a majority of the others.
  std::vector<std::size_t> dissent;  ///< More than five combined standard deviations from it.
  bool majority = true;              ///< Whether more than half of the runs agree.
};

Vote hold_vote(std::vector<Ballot> runs);

}  // namespace qhl
