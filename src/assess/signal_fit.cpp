#include "assess/signal_fit.hpp"

#include <algorithm>
#include <numeric>

#include "base/statistics.hpp"
#include "likelihood/signals.hpp"

namespace qhl {
namespace {

// With fewer pairs of neighbours, their correlation is too far from normal.
constexpr double kFewestNeighbours = 10;

// The chance of so large a correlation between each residual and the next in its scan.
std::optional<double> chance_of_pattern(std::span<const Record> records,
                                        const std::vector<double>& residuals) {
  std::vector<std::size_t> order(records.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t r) {
    const Experiment& e = records[r].experiment;
    return std::tie(e.prepare, e.measure, e.controls, e.time);
  });
  double products = 0;
  double pairs = 0;
  for (std::size_t k = 1; k < order.size(); ++k) {
    const Experiment& a = records[order[k - 1]].experiment;
    const Experiment& b = records[order[k]].experiment;
    if (a.prepare != b.prepare || a.measure != b.measure) continue;
    products += residuals[order[k - 1]] * residuals[order[k]];
    ++pairs;
  }
  const double variance =
      std::inner_product(residuals.begin(), residuals.end(), residuals.begin(), 0.0) /
      static_cast<double>(residuals.size());
  if (pairs < kFewestNeighbours || !(variance > 0)) return std::nullopt;
  return normal_cdf(-products / (variance * std::sqrt(pairs)));
}

}  // namespace

FitTest test_signals(const Likelihood& likelihood, std::span<const Record> records,
                     const std::vector<double>& x, double fitted) {
  std::vector<Question> questions;
  questions.reserve(records.size());
  for (const Record& record : records) questions.push_back(question_about(record));
  const std::vector<std::vector<double>> laws = likelihood.probabilities(questions, x);
  double chi_square = 0;
  double count = 0;
  bool needs_width = false;
  std::vector<double> residuals;
  for (std::size_t r = 0; r < records.size(); ++r) {
    const SignalSums signals(records[r].signals);
    const double mean = laws[r][0];
    const double width = laws[r][1];
    chi_square += signals.chi_square(mean, width);
    count += signals.count();
    needs_width |= signals.needs_width();
    residuals.push_back(signals.score(mean, width)[0] / std::sqrt(signals.information(width)[0]));
  }
  const double degrees = std::max(1.0, count - fitted);
  const double p_value = chi_square_tail(degrees, chi_square);
  FitTest fit{p_value, p_value >= kFitLevel, kFitLevel, chi_square / degrees};
  if (const auto pattern = needs_width ? chance_of_pattern(records, residuals) : std::nullopt)
    fit.combine(*pattern);
  return fit;
}

}  // namespace qhl
