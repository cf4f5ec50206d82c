#pragma once

#include <string>
#include <vector>

#include "model/experiment.hpp"
#include "model/interval.hpp"
#include "program/system.hpp"

namespace qhl {

/// A stretch of the evolution without a kink, a step or a pulse.
struct Segment {
  double begin = 0;
  double end = HUGE_VAL;  ///< The last one lasts as long as the evolution does.
  /// Of the tape's controls at `begin`; 0 for those that the evolution does not use.
  std::vector<double> values;
  std::vector<double> slopes;
  std::string pulse;  ///< One of `IXYZ` per qubit, applied at `end`; empty for none.
  int degree = 0;     ///< Of the coefficients as polynomials in time, or kNoPolynomial.
  double longest_step = HUGE_VAL;  ///< A longer one might pass over a feature of a coefficient.
};

/// What a kernel runs: one setting of one System, from preparation to measurement.
struct Program {
  const System* system = nullptr;
  std::string prepare;
  Amplitudes amplitudes;  ///< Of a named or random state; else empty.
  double time = 0;
  Interval offset{0, 0};  ///< What the time offset can be.
  std::vector<Segment> segments;
  /// The value of each row in the evolution that is undone, or empty. Rows past its end are 0. They
  /// stay apart from the rows, so that a kernel can subtract before it multiplies by the time.
  std::vector<double> inversion;
  std::string measure;
  std::vector<double> controls;  ///< In the order of Tape::controls(), at the time 0.
  double norm = 0;  ///< Of the generator, at the edge of the prior. Used only to estimate costs.

  /// Whether the coefficients stay the same throughout.
  [[nodiscard]] bool steady() const {
    return std::ranges::all_of(segments, [&](const Segment& segment) {
      return segment.degree == 0 && segment.values == segments[0].values;
    });
  }
  /// Whether it is one exp(-iHt) on a pure state, and perhaps an inversion.
  [[nodiscard]] bool plain() const { return segments.size() == 1 && steady() && system->plain(); }
  /// By bit of an outcome as a number, lowest first. An echo is read like the first qubit.
  [[nodiscard]] std::vector<ReadoutError> readout_by_bit() const {
    if (measure == kEcho) return {system->readout[0]};
    std::vector<ReadoutError> errors;
    for (std::size_t q = measure.size(); q-- > 0;) {
      if (measure[q] != 'I') errors.push_back(system->readout[q]);
    }
    return errors;
  }
  [[nodiscard]] Amplitudes initial_state() const {
    return amplitudes.empty() ? product_state(prepare) : amplitudes;
  }
};

}  // namespace qhl
