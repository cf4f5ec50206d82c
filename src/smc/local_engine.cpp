#include "smc/local_engine.hpp"

#include "local/misfit.hpp"

namespace qhl {
namespace {

// A live run climbs from its last fit, and searches from the prior when its records have doubled or
// the fit is this bad.
constexpr double kLostPValue = 1e-3;

}  // namespace

bool LocalEngine::advance() {
  std::optional<LocalState>& saved = population_->state.local;
  LocalState& state = saved ? *saved : saved.emplace();
  if (!search_ || state.records != population_->records.size()) prepare(state);
  if (state.step == LocalState::Step::draw) {
    draw(state);
  } else {
    search_.value().advance();
  }
  return true;
}

void LocalEngine::prepare(LocalState& state) {
  const Population& population = *population_;
  const SamplerSetup& setup = population.setup;
  search_.reset();
  population.cloud.ranks().agree([&] {
    composite_.emplace(Composite::Setup{setup.model,
                                        population.records,
                                        {setup.likelihood.patch_qubits, setup.likelihood.kernel},
                                        population.cloud.ranks(),
                                        setup.patience});
  });
  Composite& composite = composite_.value();
  if (composite.windows().empty()) report_patches(composite, state);  // refuses
  LocalSearch& search = search_.emplace(composite, state, setup.key.child(Purpose::search));
  if (state.records == population.records.size()) return;  // a resumed fit
  search.begin(state.best.empty() || !state.doubt.empty() || state.p_value < kLostPValue ||
               population.records.size() >= 2 * state.searched);
}

void LocalEngine::draw(LocalState& state) {
  Population& population = *population_;
  Cloud& cloud = population.cloud;
  Composite& composite = composite_.value();
  LocalState next = state;
  next.warnings = report_patches(composite, next);
  const Curvature& peak = search_.value().at_best();
  const Replicas replicas(composite, peak, composite.responses(state.best));
  const std::vector<double> deviations = peak.deviations();
  const Space& space = composite.space();
  MisfitTest test(composite, replicas);
  Rows particles(cloud.blocks() * cloud.dimension() * kBlock);
  cloud.ranks().agree([&] {
    for (std::size_t b = 0; b < cloud.blocks(); ++b) {
      population.setup.patience.check();
      const Replicas::Block block = replicas.draw(
          population.setup.key.child(Purpose::move).child(state.records), cloud.global_block(b));
      test.add(block, cloud.count(b));
      for (std::size_t i = 0; i < kBlock; ++i) {
        Position point = state.best;
        for (std::size_t k = 0; k < point.size(); ++k) point[k] += block.shifts[k * kBlock + i];
        const std::vector<double> x =
            space.hypothesis(reflected_inside(space, std::move(point), state.best, deviations));
        for (std::size_t p = 0; p < x.size(); ++p)
          particles[(b * x.size() + p) * kBlock + i] = x[p];
      }
    }
  });
  test.conclude(next);
  next.step = LocalState::Step::done;
  cloud.swap_particles(particles);
  cloud.pad();
  population.state.moments = moments(cloud, space.hypothesis(state.best));
  population.state.simulator_calls += std::exchange(next.calls, 0);
  population.state.exponents.end = population.records.size();
  population.complete_records();
  search_.reset();
  composite_.reset();
  state = std::move(next);
}

}  // namespace qhl
