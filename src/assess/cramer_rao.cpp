#include "assess/cramer_rao.hpp"

#include <algorithm>

#include "base/linear_algebra.hpp"
#include "likelihood/derivatives.hpp"
#include "likelihood/log_likelihood.hpp"

namespace qhl {
namespace {

// Of a record. With more, so many shots are drawn; the ten or so records that matter most in an
// adaptive run then give a variance to about 10%.
constexpr std::uint64_t kOutcomesOfBound = 64;

double outcomes_for_bound(const Record& record) {
  return std::exp2(outcome_width(record.experiment.measure));
}

}  // namespace

double calls_for_bound(const Prior& prior, std::span<const Record> records) {
  double outcomes = 0;
  for (const Record& record : records)
    outcomes += std::min<double>(kOutcomesOfBound, outcomes_for_bound(record));
  return outcomes * static_cast<double>(prior.free().size() + 1);
}

std::vector<double> bound_of(const Likelihood& likelihood, const Prior& prior,
                             std::span<const Record> records, const std::vector<double>& x,
                             RandomKey key) {
  const std::size_t d = prior.free().size();
  std::vector<double> precision(d * d);
  for (std::size_t a = 0; a < d; ++a)
    precision[a * d + a] = std::pow(prior[prior.free()[a]].deviation(), -2);
  const auto add = [&](std::span<const Record> some, double listed, double weight) {
    const Derivatives derivatives(likelihood, prior, some,
                                  {precision_for(likelihood, some), listed});
    const std::vector<double> information = derivatives.at({&x, 1})[0].information;
    for (std::size_t k = 0; k < precision.size(); ++k) precision[k] += weight * information[k];
  };
  std::vector<Record> listed;
  RandomStream random(key);
  for (const Record& record : records) {
    if (outcomes_for_bound(record) <= kOutcomesOfBound) {
      listed.push_back(record);
      continue;
    }
    Record drawn{record.experiment, {}, ""};
    drawn.experiment.shots = kOutcomesOfBound;
    drawn.counts = likelihood.draw_shots(drawn.experiment, x, random);
    add({&drawn, 1}, 0, static_cast<double>(record.experiment.shots) / kOutcomesOfBound);
  }
  if (!listed.empty()) add(listed, HUGE_VAL, 1);
  return inverse_of(precision, d);
}

}  // namespace qhl
