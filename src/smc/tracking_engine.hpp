#pragma once

#include "smc/metropolis_engine.hpp"

namespace qhl {

/// Follows a device that drifts. The particles hold its present values, walk between one record and
/// the next, and see each record once, so that a record's cost does not grow with their number.
///
/// Such a filter cannot move its particles under all earlier records, and copes badly with a wide
/// prior. So the MetropolisEngine takes the first records, for as long as the walk is small beside
/// the posterior.
class TrackingEngine : public Engine {
 public:
  explicit TrackingEngine(Population& population)
      : population_(&population),
        exact_(population),
        history_(population.likelihood(), population.records) {}

  bool advance() override;
  [[nodiscard]] bool calibrated() const override { return true; }

 private:
  void begin_record(TrackingState& tracking);
  [[nodiscard]] bool walk_matters(double interval) const;
  void filter();
  void resample_and_smooth();

  Population* population_;
  MetropolisEngine exact_;
  History history_;
};

/// The cloud as it will be after one more interval, as long as the latest. Not collective.
Cloud cloud_ahead(Cloud cloud, const Prior& prior, std::span<const double> steps,
                  std::span<const Record> records, RandomKey key);

}  // namespace qhl
