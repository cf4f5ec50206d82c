#pragma once

#include <array>
#include <unordered_map>
#include <vector>

#include "base/block.hpp"
#include "model/expression.hpp"

namespace qhl {

/// Formulas as a list of operations on rows. The first rows are the parameters themselves, so a
/// model that is linear in them has an empty tape.
class Tape {
 public:
  /// The operations that must be run again when some inputs change.
  enum class Stage {
    hypothesis,  ///< Those of parameters and latents alone.
    setting,     ///< Those of controls, the duration or the time.
    moment,      ///< Those of controls or the time that the evolution needs.
  };

  struct Inputs {
    const double* latents = nullptr;   ///< By latent of the model.
    const double* controls = nullptr;  ///< In the order of controls(), at the time `origin`.
    double duration = 0;
    const double* times = nullptr;  ///< By lane. Without them the time is 0 and no control moves.
    const double* slopes = nullptr;
    double origin = 0;
  };

  struct Instruction {
    Expression::Op op;
    std::size_t row;
    std::size_t left;  ///< A row, or the index of an input.
    std::size_t right;
    double value;
  };

  explicit Tape(std::size_t parameters = 0) : parameters_(parameters) {}

  /// The row that holds the formula. Equal parts of formulas share their rows.
  std::size_t add(const Expression& formula);
  /// A row for a number that nothing else shares.
  std::size_t add_unshared(double value);
  /// Puts what the row needs into the stage `moment`. Call it after the last add().
  void mark_for_moments(const std::vector<std::size_t>& rows);

  [[nodiscard]] bool empty() const { return instructions_.empty(); }
  [[nodiscard]] std::size_t parameters() const { return parameters_; }
  [[nodiscard]] std::size_t rows() const { return parameters_ + instructions_.size(); }
  [[nodiscard]] Expression formula(std::size_t row) const;
  /// Whether the row depends on a control or the time.
  [[nodiscard]] bool varies(std::size_t row) const;
  /// The model's parameters and controls that occur, in the order in which they were met.
  [[nodiscard]] const std::vector<std::size_t>& parameters_used() const { return used_; }
  [[nodiscard]] const std::vector<std::size_t>& controls() const { return controls_; }

  /// Computes `lanes` lanes, a multiple of 8, of rows that are kBlock apart. A result that is not
  /// finite becomes 0, and sets its lane of `undefined` to 1.
  void run(Stage stage, const Inputs& inputs, double* rows, std::size_t lanes,
           double* undefined) const;

 private:
  std::size_t append(const Expression& formula, Instruction instruction);
  std::size_t add_whole_power(const Expression& base, int exponent);

  std::size_t parameters_;
  std::vector<Instruction> instructions_;
  std::vector<Expression> formulas_;
  std::array<std::vector<Instruction>, 3> stages_;
  std::unordered_map<Expression, std::size_t, Expression::Hash> rows_;
  std::vector<std::size_t> used_;
  std::vector<std::size_t> controls_;
};

}  // namespace qhl
