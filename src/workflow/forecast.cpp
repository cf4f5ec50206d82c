#include "workflow/forecast.hpp"

#include <numeric>

#include "assess/region.hpp"
#include "base/statistics.hpp"
#include "io/data_writer.hpp"
#include "local/growth.hpp"
#include "smc/draws.hpp"

namespace qhl {
namespace {

// They place the ends of a band to about a tenth of a standard deviation.
constexpr std::size_t kForecastDraws = 1024;
constexpr std::size_t kWidestForecast = 14;
// A patch's error stays below the noise of so many shots.
constexpr std::uint64_t kForecastShots = 100'000;

// By outcome and draw. `parameters` are those of the draws that the likelihood takes.
Rows chances_of_draws(const Likelihood& likelihood, const Question& question, const Draws& draws,
                      std::span<const std::size_t> parameters) {
  const Circuit circuit =
      likelihood.compile(*question.experiment, question.outcomes, Precision::for_shots(1e10));
  Rows chances(question.rows() * draws.count);
  Rows block(parameters.size() * kBlock);
  for (std::size_t b = 0; b < draws.count / kBlock; ++b) {
    for (std::size_t k = 0; k < parameters.size(); ++k)
      std::copy_n(draws.block(b) + parameters[k] * kBlock, kBlock, &block[k * kBlock]);
    Spectra spectra;
    circuit({block.data(), kBlock, &spectra}, {&chances[b * kBlock], draws.count});
  }
  return chances;
}

Rows chances_on_patch(const JobSpec& job, const Question& question, const Draws& draws) {
  Record record{*question.experiment, {}, ""};
  record.experiment.shots = kForecastShots;
  if (!has_marginals(record.experiment) || outcome_width(record.experiment.measure) > kWidestTable)
    refuse(
        "a local fit predicts marginals: start in a product state, and measure at most {} qubits",
        kWidestTable);
  const Chip chip(job.model, {&record, 1});
  const Window window = windows_of(chip, {&record, 1})[0];
  const PatchLimits limits{job.likelihood.patch_qubits, job.likelihood.kernel};
  const Growth growth{&chip, &limits, &window, kNoHorizon};
  const PatchPlan plan = grown(growth, first_plan(growth), draws.particle(0));
  if (plan.horizon < record.experiment.time)
    refuse(
        "no patch within the limit can simulate this time; raise likelihood.patch_qubits in the "
        "fit");
  const Excerpt excerpt = chip.excerpt(plan.patch, plan.window);
  const Experiment setting = excerpt.setting(record.experiment);
  return chances_of_draws(Simulator(excerpt.model), {&setting, question.outcomes}, draws,
                          excerpt.parameters);
}

}  // namespace

std::string forecast_from(const ResultFile& run, const Plan& plan, bool qiskit_order,
                          const Communicator& ranks) {
  const JobSpec& job = run.job();
  const auto summary = from_json<Summary>(run.summary());
  Cloud cloud(ranks, summary.saved_particles.value_or(summary.particles), job.model.prior.size());
  run.read_particles(cloud);
  const Draws draws =
      draw_stratified(cloud, kForecastDraws, RandomKey(job.seed).child(Purpose::assess));
  std::string table;
  ranks.on_root([&] {
    const Simulator simulator(job.model, job.likelihood.kernel);
    std::vector<std::size_t> all(draws.dimension);
    std::iota(all.begin(), all.end(), 0);
    std::vector<DataLine> lines;
    for (const Plan::Row& row : plan.rows) {
      const std::size_t width = outcome_width(row.experiment.measure);
      if (row.outcome.empty() && width > kWidestForecast)
        refuse("{}: 2^{} outcomes are too many to list; give an outcome column", row.origin, width);
      const Question question{&row.experiment, row.outcome.empty()
                                                   ? all_outcomes(row.experiment.measure)
                                                   : Outcomes{row.outcome}};
      const Rows chances = located(row.origin, [&] {
        const bool by_patch =
            job.likelihood.local && (width <= kWidestTable || !simulator.can_run(row.experiment));
        return by_patch ? chances_on_patch(job, question, draws)
                        : chances_of_draws(simulator, question, draws, all);
      });
      for (std::size_t k = 0; k < question.rows(); ++k) {
        const std::vector<double> values(&chances[k * draws.count],
                                         &chances[k * draws.count] + draws.count);
        const double mean = std::accumulate(values.begin(), values.end(), 0.0) / kForecastDraws;
        const double tail = (1 - kCredibleLevel) / 2;
        lines.push_back(
            {&row.experiment, question.outcomes[k],
             fmt::format("{},{},{}", mean, quantile(values, tail), quantile(values, 1 - tail))});
      }
    }
    table = format_table(lines, job.model, "probability,low,high", qiskit_order);
  });
  return table;
}

}  // namespace qhl
