#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/random.hpp"
#include "kernels/batch.hpp"
#include "kernels/forest/factors.hpp"
#include "model/experiment.hpp"

namespace qhl {

/// Outcomes of an experiment whose probabilities are wanted. It must outlive only the compilation.
struct Question {
  const Experiment* experiment;
  Outcomes outcomes;
  bool signal = false;  ///< Two rows in their place: the mean of a Signal, and the model's width.

  [[nodiscard]] std::size_t rows() const {
    return signal ? 2 : rows_for(experiment->measure, outcomes);
  }
};

/// What the likelihood of a record needs.
inline Question question_about(const Record& record) {
  return {&record.experiment, outcomes_of(record.counts), !record.signals.empty()};
}

/// Questions that are answered together because they share work, such as the times of a scan.
struct Scan {
  std::vector<std::size_t> questions;  ///< Their places in the list that was compiled, ascending.
  Circuit circuit;                     ///< Writes the rows of one question after the other.
};

/// What an experiment takes.
struct Effort {
  std::string kernel;          ///< The names of the kernels that run it.
  double operations = 0;       ///< Roughly, per hypothesis.
  double scratch_bytes = 0;    ///< Working memory for one batch.
  double circuit_bytes = 0;    ///< What its circuit holds.
  bool lists_outcomes = true;  ///< All outcomes together cost little more than one.
};

/// How fast things happen in an experiment, near one hypothesis.
struct Scales {
  /// By parameter: the root of the sum of the squared derivatives of H's Pauli coefficients, which
  /// is its typical effect on the energy. 0 for a parameter outside the Hamiltonian.
  std::vector<double> strengths;
  double norm = 0;  ///< Of H, at the edge of the prior.
  /// The size of the energies that are rounded before an inversion cancels them; 0 if none is.
  double rounded_norm = 0;
  double decay_rate = 0;           ///< Of the whole signal, towards the mixed state.
  std::vector<double> jump_rates;  ///< Of each Lindblad jump that acts; all above 0.
};

/// An experiment in which each free parameter of the Hamiltonian alone flips a bit that the outcome
/// reveals, with probability sin^2(weight (x - inversion) time + coefficient time_offset).
struct Fringes {
  struct Edge {
    std::size_t parameter;
    double weight;
    double coefficient;  ///< Of its term, at the hypothesis.
  };
  std::vector<Edge> edges;
  double time_offset = 0;  ///< Known.
  double contrast = 1;     ///< What readout errors leave of each fringe,
  double survival = 1;     ///< and what depolarising leaves at time 0.
};

/// How Likelihood::answer() goes about a list of questions.
struct AnswerOptions {
  Precision precision;
  /// The work is dealt into `parts`, such as one for each rank, and only this part is done. An
  /// answer does not depend on how many there are.
  std::size_t part = 0;
  std::size_t parts = 1;
};

/// Takes a question's place in its list, and the probabilities of its outcomes.
using AnswerSink = std::function<void(std::size_t, std::span<const double>)>;

/// The probabilities of outcomes under a model. It is all that inference, design and assessment
/// know of the physics. A hypothesis `x` holds all of the model's parameters. No call is
/// collective, and it must outlive its circuits.
class Likelihood {
 public:
  virtual ~Likelihood() = default;

  /// Either all questions are about signals or none is. Each is in exactly one of the scans. A
  /// hypothesis's result may depend on the others in its batch, but only within the precision.
  /// Refuses an experiment that is out of reach.
  [[nodiscard]] virtual std::vector<Scan> compile_all(std::span<const Question> questions,
                                                      Precision precision) const = 0;
  /// Whether any questions may be much cheaper together. If not, only those are that differ in
  /// nothing but their time.
  [[nodiscard]] virtual bool shares_work() const = 0;
  /// Draws the experiment's shots.
  [[nodiscard]] virtual Counts draw_shots(const Experiment& experiment,
                                          const std::vector<double>& x,
                                          RandomStream& random) const = 0;

  [[nodiscard]] virtual bool can_run(const Experiment& experiment) const = 0;
  /// Refuses an experiment that is out of reach, with the size that it would need.
  [[nodiscard]] virtual Effort effort(const Experiment& experiment, double outcomes = 1) const = 0;
  /// The longest time at which an experiment of this kind can be simulated.
  [[nodiscard]] virtual double longest_time(const Experiment& experiment) const = 0;
  /// The size of one hypothesis's share of Spectra.
  [[nodiscard]] virtual double spectrum_bytes() const = 0;

  [[nodiscard]] virtual Scales scales(const Experiment& experiment,
                                      const std::vector<double>& x) const = 0;
  /// The parameters on which the experiment's outcomes can depend, ascending.
  [[nodiscard]] virtual std::vector<std::size_t> parameters_of(
      const Experiment& experiment) const = 0;
  /// Free parameters whose operators are linearly dependent, which no experiment can separate.
  [[nodiscard]] virtual std::vector<std::size_t> inseparable() const = 0;
  /// The record's likelihood, up to a constant, as a product of one-parameter factors; if it is
  /// one.
  [[nodiscard]] virtual std::optional<std::vector<Factor>> factorise(
      const Record& record) const = 0;
  /// Whether those factors leave out nothing that a test of fit should see.
  [[nodiscard]] virtual bool factors_are_complete() const = 0;
  [[nodiscard]] virtual std::optional<Fringes> fringes(const Experiment& experiment,
                                                       const std::vector<double>& x) const = 0;

  [[nodiscard]] Circuit compile(const Experiment& experiment, const Outcomes& outcomes,
                                Precision precision = {}) const;
  /// For one hypothesis.
  [[nodiscard]] std::vector<double> probabilities(const Experiment& experiment,
                                                  const Outcomes& outcomes,
                                                  const std::vector<double>& x) const;
  /// The same by question, with their work shared.
  [[nodiscard]] std::vector<std::vector<double>> probabilities(std::span<const Question> questions,
                                                               const std::vector<double>& x) const;
  /// The same for lists whose answers are too many to hold. They come in any order.
  void answer(std::span<const Question> questions, const std::vector<double>& x,
              const AnswerOptions& options, const AnswerSink& sink) const;
};

}  // namespace qhl
