#include "assess/timing.hpp"

#include <algorithm>
#include <numeric>

#include "base/stopwatch.hpp"
#include "likelihood/log_likelihood.hpp"
#include "smc/cloud.hpp"

namespace qhl {
namespace {

constexpr int kTimingRepeats = 4;
constexpr double kShortSeconds = 0.02;
constexpr double kTimingSeconds = 0.3;
// The widest vector, which costs as much as one hypothesis.
constexpr std::size_t kFewestLanesTimed = 8;

// Of all scans. They are taken in an order that spreads evenly over the list, until the time is up.
double time_scans(std::span<const Scan> scans, std::span<const Record> records,
                  const Likelihood& likelihood, const Cloud& cloud, std::size_t lanes) {
  std::size_t stride = scans.size() * 5 / 8;  // near the golden section
  while (std::gcd(stride, scans.size()) != 1) ++stride;
  Spectra spectra;
  Rows chances;
  Row sum{};
  const Stopwatch clock;
  std::vector<bool> timed(scans.size());
  std::size_t done = 0;
  for (; done < scans.size() && clock.seconds() < kTimingSeconds; ++done) {
    const std::size_t next = (scans.size() / 2 + done * stride) % scans.size();
    std::size_t rows = 0;
    for (const std::size_t r : scans[next].questions) rows += question_about(records[r]).rows();
    double* row = reserve(chances, rows * kBlock);
    scans[next].circuit({cloud.block(0), lanes, &spectra}, {row});
    for (const std::size_t r : scans[next].questions) {
      if (records[r].experiment.shots > 1) add_log_counts(records[r].counts, 1, row, sum.data());
      row += records[r].counts.size() * kBlock;
    }
    timed[next] = true;
  }
  const double seconds = clock.seconds();
  if (done == scans.size()) return seconds;
  // A scan costs about as much as the dearest of its records.
  std::array<double, 2> operations{};  // of the others, and of the timed ones
  for (std::size_t s = 0; s < scans.size(); ++s) {
    double most = 1;
    for (const std::size_t r : scans[s].questions)
      most = std::max(most, likelihood.effort(records[r].experiment).operations);
    operations.at(timed[s] ? 1 : 0) += most;
  }
  return seconds * (1 + operations[0] / operations[1]);
}

double least_of(const std::function<double()>& measure) {
  double least = measure();
  for (int k = 1; k < kTimingRepeats && least < kShortSeconds; ++k)
    least = std::min(least, measure());
  return least;
}

}  // namespace

double seconds_of(const std::function<void()>& work) {
  return least_of([&] {
    const Stopwatch clock;
    work();
    return clock.seconds();
  });
}

PassTime time_pass(const Likelihood& likelihood, const Prior& prior,
                   std::span<const Record> records, Precision precision) {
  std::vector<Question> questions;
  questions.reserve(records.size());
  for (const Record& record : records) questions.push_back(question_about(record));
  std::vector<Scan> scans;
  PassTime time;
  time.compilation = seconds_of([&] { scans = likelihood.compile_all(questions, precision); });

  Cloud cloud(Communicator(), kBlock, prior.size());
  cloud.draw_from(prior, RandomKey(0));
  constexpr double kScale = static_cast<double>(kBlock) / kFewestLanesTimed;
  time.block = kScale * time_scans(scans, records, likelihood, cloud, kFewestLanesTimed);
  if (time.block < 4 * kTimingSeconds)  // few lanes overstate a cheap circuit several times
    time.block = least_of([&] { return time_scans(scans, records, likelihood, cloud, kBlock); });
  return time;
}

}  // namespace qhl
