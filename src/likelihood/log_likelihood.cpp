#include "likelihood/log_likelihood.hpp"

#include <algorithm>

#include "base/rows.hpp"

namespace qhl {
namespace {

// Single shots share a logarithm, as many as cannot underflow together. A shot counts as the bits
// of its outcome and a few more for being unlikely, and a double has ten times the room.
constexpr std::size_t kBitsOfProduct = 100;
constexpr std::size_t kSpareBitsOfShot = 4;

}  // namespace

LogLikelihood::LogLikelihood(const Likelihood& likelihood, std::span<const Record> records,
                             Precision precision) {
  append(likelihood, records, precision);
}

void LogLikelihood::append(const Likelihood& likelihood, std::span<const Record> records,
                           Precision precision) {
  if (records.empty()) return;
  std::vector<Question> questions;
  questions.reserve(records.size());
  for (const Record& record : records) questions.push_back(question_about(record));
  std::vector<Scan> scans = likelihood.compile_all(questions, precision);

  const std::size_t first = entries_.size();
  for (const Record& record : records) {
    Entry& entry = entries_.emplace_back();
    for (const auto& [outcome, count] : record.counts)
      entry.counts.push_back(static_cast<double>(count));
    entry.signals = SignalSums(record.signals);
    if (precision.rough && record.experiment.shots == 1)
      entry.bits = kSpareBitsOfShot + record.counts.begin()->first.size();
  }
  for (Scan& scan : scans) {
    Part& part = parts_.emplace_back(Part{std::move(scan)});
    for (std::size_t& place : part.scan.questions) {
      part.rows += questions[place].rows();
      place += first;
    }
    most_rows_ = std::max(most_rows_, part.rows);
  }
}

const LogLikelihood::Entry* LogLikelihood::lone_shot(std::size_t part) const {
  if (part == parts_.size() || parts_[part].rows != 1) return nullptr;
  const Entry& entry = entries_[parts_[part].scan.questions[0]];
  return entry.bits > 0 && entry.power != 0 ? &entry : nullptr;
}

void LogLikelihood::add_part(const Part& part, const Batch& batch, double* scratch,
                             double* sum) const {
  const std::vector<std::size_t>& places = part.scan.questions;
  if (std::ranges::all_of(places, [&](std::size_t r) { return entries_[r].power == 0; })) return;
  part.scan.circuit(batch, {scratch});
  const double* row = scratch;
  for (const std::size_t r : places) {
    const Entry& entry = entries_[r];
    if (entry.signals.count() > 0) {
      if (entry.power != 0)
        entry.signals.add(entry.power, row, row + kBlock, padded_lanes(batch.count), sum);
      row += 2 * kBlock;
    }
    for (const double count : entry.counts) {
      if (entry.power != 0) rows::add_logarithm(entry.power * count, row, sum);
      row += kBlock;
    }
  }
}

void LogLikelihood::add(const Batch& batch, double* sum) const {
  thread_local Rows scratch;
  double* out = reserve(scratch, most_rows_ * kBlock);
  Row product{};
  std::size_t bits = 0;
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    const Entry* shot = lone_shot(k);
    if (shot == nullptr) {
      add_part(parts_[k], batch, out, sum);
      continue;
    }
    parts_[k].scan.circuit(batch, {bits == 0 ? product.data() : out});
    if (bits > 0) rows::multiply(out, product.data());
    bits += shot->bits;
    const Entry* next = lone_shot(k + 1);
    if (bits < kBitsOfProduct && next != nullptr && next->power == shot->power) continue;
    rows::add_logarithm(shot->power, product.data(), sum);
    bits = 0;
  }
}

Precision precision_for(const Likelihood& likelihood, std::span<const Record> records) {
  if (!likelihood.shares_work() || has_signals(records)) return {};
  double shots = 0;
  for (const Record& record : records) shots += static_cast<double>(record.experiment.shots);
  return Precision::for_shots(shots);
}

void add_log_counts(const Counts& counts, double power, const double* probabilities, double* sum) {
  for (const auto& entry : counts) {
    rows::add_logarithm(power * static_cast<double>(entry.second), probabilities, sum);
    probabilities += kBlock;
  }
}

}  // namespace qhl
