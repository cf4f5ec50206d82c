#include "assess/likeliest.hpp"

#include <algorithm>

#include "likelihood/log_likelihood.hpp"

namespace qhl {

Row log_likelihoods(const Likelihood& likelihood, std::span<const Record> records,
                    const Draws& draws) {
  Row sum{};
  Spectra spectra;
  // Circuits can be large, so they are held together only where that saves work.
  const std::size_t together = likelihood.shares_work() ? records.size() : 1;
  const Precision precision = precision_for(likelihood, records);
  for (std::size_t r = 0; r < records.size(); r += together) {
    LogLikelihood(likelihood, records.subspan(r, together), precision)
        .add({draws.block(0), draws.count, &spectra}, sum.data());
  }
  return sum;
}

std::vector<double> likeliest(const Likelihood& likelihood, std::span<const Record> records,
                              const Draws& draws) {
  const Row logs = draws.count == 1 ? Row() : log_likelihoods(likelihood, records, draws);
  return draws.particle(std::max_element(logs.begin(), logs.begin() + draws.count) - logs.begin());
}

bool can_run_all(const Likelihood& likelihood, std::span<const Record> records) {
  return std::all_of(records.begin(), records.end(),
                     [&](const Record& record) { return likelihood.can_run(record.experiment); });
}

std::vector<double> likeliest_between(const Likelihood& likelihood, std::span<const Record> records,
                                      const Draws& draws) {
  constexpr int kRounds = 24;
  std::vector<double> best = likeliest(likelihood, records, draws);
  Draws closer = draws;
  for (int round = 1; round <= kRounds; ++round) {
    for (std::size_t i = 0; i < kBlock; ++i) {
      const double share = i == 0 ? 0 : std::exp2(-round / 2.0);
      for (std::size_t p = 0; p < best.size(); ++p)
        closer.at(i, p) = best[p] + share * (draws.at(i, p) - best[p]);
    }
    best = likeliest(likelihood, records, closer);
  }
  return best;
}

}  // namespace qhl
