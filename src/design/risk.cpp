#include "design/risk.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/rows.hpp"
#include "smc/draws.hpp"
#include "smc/moments.hpp"

namespace qhl {
namespace {

constexpr std::size_t kWidestEnumerated = 8;
constexpr std::size_t kSampledOutcomes = 256;
// Times that may share their evolution. Their probabilities for one block take at most 16 MiB.
constexpr std::size_t kTimesTogether = 64;

// Richtmyer's sequence, frac(i sqrt(prime)) in each dimension, with a random shift.
void fill_lattice(Cloud& cloud, const Prior& prior, RandomKey key) {
  RandomStream random(key);
  std::vector<std::array<std::uint64_t, 2>> axes;
  for (int n = 2; axes.size() < prior.uniforms_per_draw(); ++n) {
    int divisor = 2;
    while (n % divisor != 0) ++divisor;
    if (divisor == n)
      axes.push_back({static_cast<std::uint64_t>(std::fmod(std::sqrt(n), 1.0) * 0x1p64), random()});
  }
  Rows uniforms(axes.size() * kBlock);
  for (std::size_t b = 0; b < cloud.blocks(); ++b) {
    for (std::size_t k = 0; k < axes.size(); ++k) {
      for (std::size_t i = 0; i < kBlock; ++i) {
        const std::uint64_t point = axes[k][0] * (cloud.global_block(b) * kBlock + i) + axes[k][1];
        uniforms[k * kBlock + i] = (static_cast<double>(point >> 12) + 0.5) * 0x1p-52;
      }
    }
    prior.transform(uniforms.data(), cloud.block(b));
  }
  cloud.pad();
}

// The prior's moments about its mean, weighted by the likelihood of one outcome.
struct Posterior {
  double chance;
  std::vector<double> shift;  // of the mean
  double second_moment;

  [[nodiscard]] double error_of(const std::vector<double>& estimate) const {
    double error = second_moment;
    for (std::size_t p = 0; p < shift.size(); ++p)
      error += estimate[p] * (estimate[p] - 2 * shift[p]);
    return std::max(0.0, error);
  }
};

class Integrator {
 public:
  Integrator(const Cloud& cloud, const Likelihood& likelihood, std::size_t size,
             const Moments& prior)
      : cloud_(&cloud),
        likelihood_(&likelihood),
        size_(size),
        mean_(prior.mean),
        spectra_(likelihood.spectrum_bytes(), cloud.blocks()) {}

  // By question and outcome.
  std::vector<std::vector<Posterior>> posteriors(std::span<const Question> questions) {
    std::vector<std::vector<Posterior>> result(questions.size());
    for (const Scan& scan : likelihood_->compile_all(questions, {})) {
      std::size_t outcomes = 0;
      for (const std::size_t q : scan.questions) outcomes += questions[q].rows();
      const std::vector<Posterior> all = posteriors(scan.circuit, outcomes);
      std::span<const Posterior> rest = all;
      for (const std::size_t q : scan.questions) {
        const auto own = rest.first(questions[q].rows());
        result[q].assign(own.begin(), own.end());
        rest = rest.subspan(own.size());
      }
    }
    return result;
  }

 private:
  std::vector<Posterior> posteriors(const Circuit& circuit, std::size_t outcomes) {
    const std::size_t each = size_ + 2;
    std::vector<ExactSum> sums(outcomes * each);
    Rows chances(outcomes * kBlock);
    Rows features(each * kBlock);
    for (std::size_t b = 0; b < cloud_->blocks(); ++b) {
      circuit({cloud_->block(b), cloud_->count(b), spectra_.of(b)}, {chances.data()});
      fill_features(b, features);
      for (std::size_t k = 0; k < outcomes; ++k) {
        for (std::size_t f = 0; f < each; ++f)
          sums[k * each + f].add(rows::dot(&chances[k * kBlock], &features[f * kBlock]));
      }
    }
    const std::vector<double> totals = cloud_->ranks().sum(std::move(sums));
    std::vector<Posterior> result;
    for (std::size_t k = 0; k < outcomes; ++k) {
      const double* total = &totals[k * each];
      const double scale = total[size_] > 0 ? 1 / total[size_] : 0;
      Posterior& posterior = result.emplace_back(
          Posterior{total[size_], {total, total + size_}, total[size_ + 1] * scale});
      for (double& shift : posterior.shift) shift *= scale;
    }
    return result;
  }

  // w (x - mean) for each parameter, then w, then w |x - mean|^2.
  void fill_features(std::size_t b, Rows& features) const {
    const double* weights = cloud_->weights(b);
    std::copy_n(weights, kBlock, &features[size_ * kBlock]);
    double* squares = &features[(size_ + 1) * kBlock];
    std::fill_n(squares, kBlock, 0.0);
    for (std::size_t p = 0; p < size_; ++p) {
      for (std::size_t i = 0; i < kBlock; ++i) {
        const double distance = cloud_->block(b)[p * kBlock + i] - mean_[p];
        features[p * kBlock + i] = weights[i] * distance;
        squares[i] += weights[i] * distance * distance;
      }
    }
  }

  const Cloud* cloud_;
  const Likelihood* likelihood_;
  std::size_t size_;
  std::vector<double> mean_;
  SpectraCache spectra_;
};

Outcomes sampled_outcomes(const Likelihood& device, const Experiment& experiment,
                          const Draws& truths, RandomKey key) {
  RandomStream random(key);
  Outcomes outcomes;
  for (std::size_t i = 0; i < truths.count; ++i) {
    outcomes.push_back(device.draw_shots(experiment, truths.particle(i), random).begin()->first);
  }
  return outcomes;
}

// Adds one time to the curve. Returns whether the device gives an outcome that the model rules out.
bool extend_curve(RiskCurve& curve, const std::vector<Posterior>& beliefs,
                  const std::vector<Posterior>& facts, bool listed) {
  bool impossible = false;
  double risk = 0;
  double error = 0;
  for (std::size_t k = 0; k < facts.size(); ++k) {
    const double chance = listed ? facts[k].chance : 1.0 / kSampledOutcomes;
    const bool explained = beliefs[k].chance > 0;
    impossible |= !explained && chance > 0;
    risk += chance * (explained ? beliefs[k].error_of(beliefs[k].shift) : curve.prior_variance);
    error += chance * facts[k].error_of(beliefs[k].shift);
  }
  curve.risk.push_back(risk);
  curve.mean_squared_error.push_back(error);
  return impossible;
}

}  // namespace

RiskCurve bayes_risk(const RiskProblem& problem, const Communicator& ranks) {
  const Model& model = *problem.model;
  Cloud cloud(ranks, problem.particles, model.prior.size());
  fill_lattice(cloud, model.prior, problem.key.child(Purpose::prior));
  const Moments prior = moments(cloud, model.prior.draw(problem.key));
  const std::size_t size = parameters_in_loss(model);
  Integrator believed(cloud, *problem.believed, size, prior);
  Integrator real(cloud, *problem.real, size, prior);

  RiskCurve curve{problem.options.times, {}, {}, 0, {}};
  for (std::size_t p = 0; p < size; ++p) curve.prior_variance += prior.variance[p];
  Experiment experiment = problem.design->experiment(model, 1, problem.key);
  experiment.inversion = problem.options.inversion;
  experiment.shots = 1;
  const bool listed = outcome_width(experiment.measure) <= kWidestEnumerated;
  const Draws truths = draw(cloud, kSampledOutcomes, problem.key.child(Purpose::truth));
  bool impossible = false;
  const std::size_t together = problem.believed->shares_work() ? kTimesTogether : 1;
  for (std::size_t first = 0; first < curve.time.size(); first += together) {
    std::vector<Experiment> timed(std::min(together, curve.time.size() - first), experiment);
    std::vector<Question> questions;
    for (Experiment& one : timed) {
      problem.design->set_time(one, curve.time[first + questions.size()]);
      questions.push_back({&one, listed ? all_outcomes(one.measure)
                                        : sampled_outcomes(*problem.real, one, truths,
                                                           problem.key.child(Purpose::device))});
    }
    const auto beliefs = believed.posteriors(questions);
    const auto facts = real.posteriors(questions);
    for (std::size_t t = 0; t < timed.size(); ++t)
      impossible |= extend_curve(curve, beliefs[t], facts[t], listed) && timed[t].time > 0;
  }
  if (impossible) {
    curve.warnings.emplace_back(
        "the device's noise gives outcomes that the model rules out; they are counted as leaving "
        "the prior unchanged");
  }
  if (!listed) {
    curve.warnings.push_back(fmt::format(
        "the risk is averaged over {} sampled outcomes; with so many bits an outcome it comes out "
        "too low unless smc.particles is large, so check that more particles do not change it",
        kSampledOutcomes));
  }
  return curve;
}

}  // namespace qhl
