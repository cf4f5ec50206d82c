#pragma once

#include "base/patience.hpp"
#include "local/growth.hpp"
#include "parallel/deal.hpp"

namespace qhl {

/// Of the last stage; see Derivatives. It keeps an outcome that a patch finds impossible from
/// ruling the fit, and biases nothing.
inline constexpr double kLastBlur = 0.004;

/// One window's log-likelihood near a point, by the coordinates that it depends on.
struct WindowSlope : Slope {
  std::vector<std::size_t> coordinates;  ///< Ascending.
  std::vector<double> rates;             ///< Radians for a unit of each; see Derivatives.
};

/// One window's probabilities, and their derivatives by its slope's coordinates.
struct WindowResponse {
  std::vector<std::size_t> setting_of;  ///< By table that is used.
  std::vector<double> rows;  ///< By setting and outcome: the probability, then its derivatives.
};

/// The local log-likelihood: a sum over windows, each simulated on its own patch by the rank that
/// owns it. Like a Landscape it comes in stages, each with twice the time of the one before, and
/// all but the last are blurred. Calls that take a point are collective, give every rank the same
/// bits, and may be abandoned by the patience.
class Composite {
 public:
  struct Setup {
    const Model* model;
    std::span<const Record> records;
    PatchLimits limits;
    Communicator ranks;
    Patience patience;
  };
  /// The model and the records must outlive it. Not collective.
  explicit Composite(Setup setup);

  [[nodiscard]] const Setup& setup() const { return setup_; }
  [[nodiscard]] const Space& space() const { return space_; }
  [[nodiscard]] const std::vector<Window>& windows() const { return windows_; }
  [[nodiscard]] std::size_t last_stage() const { return reaches_.size(); }
  /// The latest time in a stage.
  [[nodiscard]] double reach(std::size_t stage) const;

  /// One for each window: the earlier plan where there is one.
  [[nodiscard]] std::vector<PatchPlan> plans_from(std::span<const PatchPlan> earlier) const;
  /// The plans are used from now on, and must outlive it. They may change between calls.
  void follow(const std::vector<PatchPlan>& plans) { plans_ = &plans; }
  /// `stretch` multiplies the horizons up to which tables are tried. The `settled` windows, if any
  /// are marked, keep their plans.
  [[nodiscard]] std::vector<PatchPlan> grow(std::size_t stage, const Position& point,
                                            double stretch,
                                            const std::vector<bool>& settled = {}) const;

  [[nodiscard]] std::vector<WindowSlope> slopes(std::size_t stage, const Position& point);
  // These are of the last stage.
  /// By window and point.
  [[nodiscard]] std::vector<std::vector<double>> values(std::span<const Position> points);
  /// By coordinate, what the log-likelihood gains if that alone is taken from `other`.
  [[nodiscard]] std::vector<double> single_gains(const Position& point, const Position& other);
  [[nodiscard]] std::vector<WindowResponse> responses(const Position& point);

 private:
  /// By window. Each is computed by its owner.
  [[nodiscard]] std::vector<Numbers> gather(const std::function<Numbers(std::size_t)>& work) const;
  /// Null if the window has no table in the stage.
  Patch* patch(std::size_t window, std::size_t stage);
  [[nodiscard]] std::vector<std::size_t> coordinates_of(const Patch& patch) const;

  Setup setup_;
  Space space_;
  Chip chip_;
  std::vector<Window> windows_;
  std::vector<double> reaches_;
  const std::vector<PatchPlan>* plans_ = nullptr;
  std::vector<std::unique_ptr<Patch>> patches_;  // of this rank's windows, as last used
};

}  // namespace qhl
