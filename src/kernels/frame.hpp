#pragma once

#include <vector>

#include "kernels/batch.hpp"
#include "program/program.hpp"

namespace qhl {

/// Some rows of an Output, ascending.
struct RowRange {
  std::size_t first;
  std::size_t count;
};
using RowRanges = std::vector<RowRange>;

template <typename Action>
void for_each_row(const RowRanges& ranges, const Action& action) {
  for (const auto& [first, count] : ranges) {
    for (std::size_t row = first; row < first + count; ++row) action(row);
  }
}

/// A System's rows for one batch of hypotheses and one value of each latent. Frames share their
/// memory, so only the latest of a thread is valid.
class Frame {
 public:
  /// `latents` is by latent of the model.
  Frame(const System& system, const Batch& hypotheses, const double* latents)
      : system_(&system), batch_(hypotheses), latents_(latents) {
    if (!system.tape.empty()) fill();
  }

  /// Computes the rows that depend on a setting; `controls` are as in Program.
  void bind(const std::vector<double>& controls, double duration) {
    if (rows_ != nullptr) rebind(controls, duration);
  }
  /// Runs a stage of the tape on some lanes only. The next bind() is not aware of it.
  void run(Tape::Stage stage, const Tape::Inputs& inputs, std::size_t lane, std::size_t lanes) {
    if (rows_ != nullptr) system_->tape.run(stage, inputs, rows_ + lane, lanes, undefined_ + lane);
  }

  /// With the system's rows in place of the parameters.
  [[nodiscard]] const Batch& batch() const { return batch_; }
  /// Sets rows of probabilities to 0 where a formula had no finite value. The checks of a
  /// job leave that only to the far tails of a normal prior.
  void rule_out_undefined(Output out, const RowRanges& ranges) const {
    if (rows_ != nullptr) erase_undefined(out, ranges);
  }

 private:
  void fill();
  void rebind(const std::vector<double>& controls, double duration);
  void erase_undefined(Output out, const RowRanges& ranges) const;

  const System* system_;
  Batch batch_;
  const double* latents_;
  double* rows_ = nullptr;  // null where the parameters are all the rows there are
  double* undefined_ = nullptr;
  const std::vector<double>* controls_ = nullptr;  // of the latest bind()
  double duration_ = 0;
};

/// The lanes that are computed for so many hypotheses.
inline std::size_t padded_lanes(std::size_t count) { return (count + 7) / 8 * 8; }

}  // namespace qhl
