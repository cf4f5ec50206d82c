#include "likelihood/likelihood.hpp"

#include <algorithm>

namespace qhl {
namespace {

// One hypothesis fills the widest vector; see Batch.
constexpr std::size_t kLanesOfOne = 8;
// Questions are compiled together until their answers would take 64 MiB.
constexpr std::size_t kMostRowsTogether = std::size_t{1} << 20;

// The rows of a circuit for one hypothesis, cut off at `highest`.
std::vector<double> run_for_one(const Circuit& circuit, std::size_t rows,
                                const std::vector<double>& x, Spectra& spectra,
                                double highest = 1) {
  thread_local Rows scratch;
  double* hypothesis = reserve(scratch, x.size() * kBlock);
  for (std::size_t p = 0; p < x.size(); ++p)
    std::fill_n(hypothesis + p * kBlock, kLanesOfOne, x[p]);
  Rows out(rows * kLanesOfOne);
  circuit({hypothesis, 1, &spectra}, {out.data(), kLanesOfOne});
  std::vector<double> result(rows);
  for (std::size_t k = 0; k < rows; ++k) result[k] = std::min(out[k * kLanesOfOne], highest);
  return result;
}

// How many of the first questions to compile together.
std::size_t fitting_together(std::span<const Question> questions) {
  std::size_t count = 1;
  for (std::size_t rows = questions[0].rows(); count < questions.size(); ++count) {
    rows += questions[count].rows();
    if (rows > kMostRowsTogether) break;
  }
  return count;
}

}  // namespace

Circuit Likelihood::compile(const Experiment& experiment, const Outcomes& outcomes,
                            Precision precision) const {
  const Question question{&experiment, outcomes};
  return std::move(compile_all({&question, 1}, precision)[0].circuit);
}

std::vector<double> Likelihood::probabilities(const Experiment& experiment,
                                              const Outcomes& outcomes,
                                              const std::vector<double>& x) const {
  const Question question{&experiment, outcomes};
  Spectra spectra;
  return run_for_one(compile_all({&question, 1}, {})[0].circuit, question.rows(), x, spectra);
}

std::vector<std::vector<double>> Likelihood::probabilities(std::span<const Question> questions,
                                                           const std::vector<double>& x) const {
  std::vector<std::vector<double>> answers(questions.size());
  answer(questions, x, {}, [&](std::size_t question, std::span<const double> chances) {
    answers[question].assign(chances.begin(), chances.end());
  });
  return answers;
}

void Likelihood::answer(std::span<const Question> questions, const std::vector<double>& x,
                        const AnswerOptions& options, const AnswerSink& sink) const {
  Spectra spectra;
  const auto run = [&](const Scan& scan, std::size_t first) {
    std::size_t rows = 0;
    for (const std::size_t q : scan.questions) rows += questions[first + q].rows();
    const std::vector<double> chances =
        run_for_one(scan.circuit, rows, x, spectra, questions[0].signal ? HUGE_VAL : 1);
    std::span<const double> rest = chances;
    for (const std::size_t q : scan.questions) {
      const std::size_t own = questions[first + q].rows();
      sink(first + q, rest.first(own));
      rest = rest.subspan(own);
    }
  };
  if (!shares_work()) {
    for (std::size_t q = options.part; q < questions.size(); q += options.parts)
      run(compile_all(questions.subspan(q, 1), options.precision)[0], q);
    return;
  }
  // Every part compiles all questions, so the scans do not depend on the number of parts.
  std::size_t dealt = 0;
  for (std::size_t first = 0; first < questions.size();) {
    const std::size_t count = fitting_together(questions.subspan(first));
    for (const Scan& scan : compile_all(questions.subspan(first, count), options.precision)) {
      if (dealt++ % options.parts == options.part) run(scan, first);
    }
    first += count;
  }
}

}  // namespace qhl
