// Usage: qhl_likelihoods JOB PLAN HYPOTHESES TOLERANCE PROBABILITIES
//
// Computes all outcomes of a plan for many hypotheses, and prints the seconds that a pass takes,
// compilation included. Both files of numbers hold doubles, one hypothesis after the other.
#include <fstream>

#include "base/error.hpp"
#include "base/stopwatch.hpp"
#include "io/data_file.hpp"
#include "io/job_file.hpp"
#include "likelihood/simulator.hpp"
#include "smc/cloud.hpp"

namespace qhl::bench {
namespace {

Cloud read_hypotheses(const std::string& path, std::size_t dimension) {
  std::ifstream file(path, std::ios::binary);
  std::vector<double> numbers;
  for (double value = 0; file.read(reinterpret_cast<char*>(&value), sizeof value);)
    numbers.push_back(value);
  Cloud cloud(Communicator(), numbers.size() / dimension, dimension);
  for (std::size_t k = 0; k < numbers.size(); ++k)
    cloud.particle(k / dimension)[k % dimension * kBlock] = numbers[k];
  cloud.pad();
  return cloud;
}

void time_likelihoods(const std::vector<std::string>& words) {
  constexpr double kLeastSeconds = 0.3;
  const JobSpec job = read_job({words[0], read_text_file(words[0]).text, "", {}});
  const Plan plan = read_plan(read_text_file(words[1]), job.model,
                              {job.design.prepare, job.design.measure}, RandomKey(1));
  const Cloud cloud = read_hypotheses(words[2], job.model.prior.size());
  std::vector<Question> questions;
  std::size_t rows = 0;
  for (const Plan::Row& row : plan.rows)
    rows += questions.emplace_back(Question{&row.experiment, {}}).rows();

  Rows chances(cloud.blocks() * rows * kBlock);
  const Stopwatch clock;
  int passes = 0;
  for (; passes == 0 || clock.seconds() < kLeastSeconds; ++passes) {
    const Simulator simulator(job.model, job.likelihood.kernel);
    const std::vector<Scan> scans = simulator.compile_all(questions, {std::stod(words[3])});
    for (std::size_t b = 0; b < cloud.blocks(); ++b) {
      Spectra spectra;
      double* out = &chances[b * rows * kBlock];
      for (const Scan& scan : scans) {
        scan.circuit({cloud.block(b), cloud.count(b), &spectra}, {out});
        for (const std::size_t q : scan.questions) out += questions[q].rows() * kBlock;
      }
    }
  }
  fmt::print("{}\n", clock.seconds() / passes);

  std::vector<double> table(cloud.size() * rows);
  for (std::size_t k = 0; k < table.size(); ++k) {
    const std::size_t i = k / rows;
    table[k] = chances[(i / kBlock * rows + k % rows) * kBlock + i % kBlock];
  }
  std::ofstream(words[4], std::ios::binary)
      .write(reinterpret_cast<const char*>(table.data()),
             std::ssize(table) * std::streamsize{sizeof(double)});
}

}  // namespace
}  // namespace qhl::bench

int main(int count, char** words) try {
  if (count != 6) qhl::refuse("usage: {} JOB PLAN HYPOTHESES TOLERANCE PROBABILITIES", words[0]);
  qhl::bench::time_likelihoods({words + 1, words + count});
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
