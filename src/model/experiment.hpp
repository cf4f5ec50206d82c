#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "base/random.hpp"
#include "model/model.hpp"
#include "qhl/device.hpp"

namespace qhl {

inline constexpr std::string_view kEcho = "echo";
inline constexpr std::string_view kRandom = "random";
inline constexpr std::string_view kProductStates = "01+-rl";
inline constexpr std::string_view kBases = "XYZI";

/// Named and random states are held as 2^n amplitudes, so only up to this many qubits.
inline constexpr int kMostStateQubits = 20;

/// An experiment and its result. `experiment.shots` is the sum of `counts`, which holds no zero.
struct Record {
  Experiment experiment;
  Counts counts;
  std::string origin;  ///< For messages: "data.csv:14" or "experiment 3".
};

/// Refuses what is not a product state of the right width, a named state, or `random[:NUMBER]`.
void check_prepare(const Model& model, std::string_view prepare);
/// Refuses what is not `echo` or one basis per qubit with at least one qubit measured.
void check_measure(const Model& model, std::string_view measure);
/// Refuses what is not one bit per measured qubit.
void check_outcome(std::string_view measure, std::string_view outcome);

/// Sets `prepare` and `amplitudes`. A bare `random` becomes `random:NUMBER`, drawn by `key`; the
/// number alone determines the state, which is uniform on the unit sphere.
void set_prepare(Experiment& experiment, const Model& model, std::string_view prepare,
                 RandomKey key);

/// Whether two experiments differ at most in their shots.
bool same_setting(const Experiment& a, const Experiment& b);

/// The number of bits in an outcome.
std::size_t outcome_width(std::string_view measure);
/// Every outcome, in ascending order.
std::vector<std::string> all_outcomes(std::string_view measure);
/// The outcomes that occurred, in ascending order.
std::vector<std::string> outcomes_of(const Counts& counts);

/// The amplitudes of one of `01+-rl`.
std::array<Complex, 2> qubit_state(char label);
/// The label of the state that gives `bit` in the basis X, Y or Z.
char eigenstate(char basis, char bit);
/// The basis X, Y or Z of which a label is an eigenstate.
char basis_of(char label);
/// The 2^n amplitudes of a product state.
Amplitudes product_state(std::string_view labels);
/// The 2^n amplitudes of the experiment's initial state.
Amplitudes initial_state(const Experiment& experiment);

}  // namespace qhl
