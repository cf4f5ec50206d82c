#pragma once

#include <string>
#include <utility>
#include <vector>

#include "qhl/device.hpp"

namespace qhl {

/// Recorded measurements. They are read and checked when a Learner fits them, and only rank 0's
/// count. No call is collective.
class Data {
 public:
  /// A data file in any layout that `qhl fit` takes.
  Data& add_file(std::string path) {
    paths_.push_back(std::move(path));
    return *this;
  }
  /// The counts say how many shots there were.
  Data& add(Experiment experiment, Counts counts) {
    records_.emplace_back(std::move(experiment), std::move(counts));
    return *this;
  }

  bool qiskit_order = false;  ///< The files have qubit 0 on the right.

 private:
  friend class Learner;
  std::vector<std::string> paths_;
  std::vector<std::pair<Experiment, Counts>> records_;
};

}  // namespace qhl
