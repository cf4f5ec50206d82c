#pragma once

#include "jobs.hpp"
#include "likelihood/likelihood.hpp"

namespace qhl::test {

/// One qubit with H = gain x[0] Z, which dephases at the rate x[1], in closed form. It stands in
/// for the simulator in tests of the layers above. Records with one gain form a scan.
class Ramsey : public Likelihood {
 public:
  double longest = HUGE_VAL;
  mutable std::size_t evolutions = 0;

  /// A job with those two parameters, whose priors are given as TOML.
  static JobSpec job(const std::string& frequency, const std::string& rate,
                     const std::string& more = "") {
    return job_from(fmt::format(
        "model = {{ qubits = 1, terms = {{ w = 'Z0' }} }}\nprior.w = {}\nnoise.decay_rate = {}\n{}",
        frequency, rate, more));
  }
  static double gain_of(const Experiment& experiment) {
    return experiment.controls.empty() ? 1 : experiment.controls.at("gain").value;
  }
  static double chance_of_zero(const Experiment& experiment, double frequency, double rate) {
    const double undone = experiment.inversion.empty() ? 0 : experiment.inversion[0];
    const double phase = 2 * gain_of(experiment) * (frequency - undone) * experiment.time;
    return (1 + std::exp(-rate * experiment.time) * std::cos(phase)) / 2;
  }

  std::vector<Scan> compile_all(std::span<const Question> questions,
                                Precision /*precision*/) const override {
    std::map<double, std::vector<std::size_t>> by_gain;
    for (std::size_t q = 0; q < questions.size(); ++q) {
      EXPECT_TRUE(can_run(*questions[q].experiment));
      by_gain[gain_of(*questions[q].experiment)].push_back(q);
    }
    std::vector<Scan> scans;
    for (const auto& [gain, places] : by_gain) {
      std::vector<std::pair<Experiment, bool>> rows;  // and whether the outcome is 0
      for (const std::size_t q : places) {
        const Question& question = questions[q];
        for (const std::string& outcome :
             question.outcomes.empty() ? all_outcomes("X") : question.outcomes)
          rows.emplace_back(*question.experiment, outcome == "0");
      }
      scans.push_back({places, [this, rows](const Batch& batch, Output out) {
                         ++evolutions;
                         for (std::size_t k = 0; k < rows.size(); ++k) {
                           for (std::size_t i = 0; i < batch.count; ++i) {
                             const double zero = chance_of_zero(rows[k].first, batch.rows[i],
                                                                batch.rows[kBlock + i]);
                             out.row(k)[i] = rows[k].second ? zero : 1 - zero;
                           }
                         }
                       }});
    }
    return scans;
  }
  Scales scales(const Experiment& experiment, const std::vector<double>& x) const override {
    const double gain = std::abs(gain_of(experiment));
    return {{gain, 0}, gain * std::abs(x[0]), 0, 0, {x[1]}};
  }
  Counts draw_shots(const Experiment& experiment, const std::vector<double>& x,
                    RandomStream& random) const override {
    const std::uint64_t zeros =
        random.binomial(experiment.shots, chance_of_zero(experiment, x[0], x[1]));
    Counts counts = {{"0", zeros}, {"1", experiment.shots - zeros}};
    std::erase_if(counts, [](const auto& entry) { return entry.second == 0; });
    return counts;
  }

  bool shares_work() const override { return true; }
  bool can_run(const Experiment& experiment) const override { return experiment.time <= longest; }
  Effort effort(const Experiment&, double) const override { return {"ramsey"}; }
  double longest_time(const Experiment&) const override { return longest; }
  double spectrum_bytes() const override { return 0; }
  std::vector<std::size_t> parameters_of(const Experiment&) const override { return {0, 1}; }
  std::vector<std::size_t> inseparable() const override { return {}; }
  std::optional<std::vector<Factor>> factorise(const Record&) const override { return {}; }
  bool factors_are_complete() const override { return false; }
  std::optional<Fringes> fringes(const Experiment&, const std::vector<double>&) const override {
    return {};
  }
};

}  // namespace qhl::test
