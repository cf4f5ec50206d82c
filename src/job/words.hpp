#pragma once

#include <array>

#include "base/named.hpp"

// What a run is, and how it ended. Scripts and result files depend on the words.
namespace qhl {

enum class RunCommand { learn, fit, certify };
constexpr auto words_of(RunCommand /*any*/) {
  return std::to_array<std::string_view>({"learn", "fit", "certify"});
}

enum class Status { interrupted, finished };
constexpr auto words_of(Status /*any*/) {
  return std::to_array<std::string_view>({"interrupted", "finished"});
}

enum class StopReason {
  none,  ///< The run goes on.
  // It has finished:
  data,             ///< All recorded data are in.
  verdict,          ///< The certificate is settled.
  experiments,      ///< stop.experiments is reached,
  variance,         ///< or stop.variance.
  precision,        ///< Rounding errors would distort a narrower posterior.
  collapsed,        ///< All particles are the same.
  impossible_data,  ///< No particle explains a record.
  // It can be resumed:
  signal,
  seconds,     ///< stop.seconds is reached.
  checkpoint,  ///< It was saved on its way.
  fault,       ///< The device or an outside simulator failed.
  // A trial of a study ended in any other error:
  failed,
};
constexpr auto words_of(StopReason /*any*/) {
  return std::to_array<std::string_view>({"", "data", "verdict", "experiments", "variance",
                                          "precision", "collapsed", "impossible_data", "signal",
                                          "seconds", "checkpoint", "fault", "failed"});
}

}  // namespace qhl
