#include "likelihood/signals.hpp"

#include <bit>
#include <numbers>

namespace qhl {

// West's update, which loses no digits to a large offset.
void SignalSums::Group::add(double value, double own_weight) {
  ++count;
  weight += own_weight;
  const double before = value - centre;
  centre += before * own_weight / weight;
  scatter += own_weight * before * (value - centre);
}

SignalSums::SignalSums(std::span<const Signal> signals) {
  for (const auto& [value, sigma] : signals) {
    sigma > 0 ? stated_.add(value, 1 / (sigma * sigma)) : open_.add(value, 1);
    normalisation_ += std::log(2 * std::numbers::pi) / 2 + (sigma > 0 ? std::log(sigma) : 0);
  }
}

double SignalSums::chi_square(double mean, double width) const {
  return stated_.squares(mean) + (needs_width() ? open_.squares(mean) / (width * width) : 0);
}

double SignalSums::log_likelihood(double mean, double width) const {
  if (needs_width() && !(width > 0)) return -HUGE_VAL;
  return -chi_square(mean, width) / 2 - normalisation_ -
         (needs_width() ? open_.count * std::log(width) : 0);
}

std::array<double, 2> SignalSums::score(double mean, double width) const {
  const double stated = stated_.weight * (stated_.centre - mean);
  if (!needs_width()) return {stated, 0};
  const double variance = width * width;
  return {stated + open_.count * (open_.centre - mean) / variance,
          (open_.squares(mean) / variance - open_.count) / width};
}

std::array<double, 2> SignalSums::information(double width) const {
  const double open = needs_width() ? open_.count / (width * width) : 0;
  return {stated_.weight + open, 2 * open};
}

void SignalSums::add(double power, const double* means, const double* widths, std::size_t lanes,
                     double* sum) const {
  for (std::size_t i = 0; i < lanes; ++i) sum[i] += power * log_likelihood(means[i], widths[i]);
}

Circuit signal_circuit(Circuit probabilities, std::vector<Task> tasks, std::size_t latents) {
  return [probabilities = std::move(probabilities), tasks = std::move(tasks),
          unused = std::vector<double>(latents)](const Batch& batch, Output out) {
    const std::size_t lanes = padded_lanes(batch.count);
    thread_local Rows scratch;
    const Output chances{reserve(scratch, (tasks.back().first_row + tasks.back().rows()) * lanes),
                         lanes};
    probabilities(batch, chances);
    const System& system = *tasks[0].program.system;
    Frame frame(system, batch, unused.data());
    for (std::size_t t = 0; t < tasks.size(); ++t) {
      frame.bind(tasks[t].program.controls, tasks[t].program.time);
      Row product{};
      for (std::size_t outcome = 0; outcome < tasks[t].rows(); ++outcome) {
        const double sign = std::popcount(outcome) % 2 == 0 ? 1 : -1;
        const double* chance = chances.row(tasks[t].first_row + outcome);
        for (std::size_t i = 0; i < lanes; ++i) product[i] += sign * chance[i];
      }
      for (std::size_t i = 0; i < lanes; ++i) {
        const double* x = frame.batch().rows + i;
        out.row(2 * t)[i] = system.signal_offset.at(x) + system.signal_contrast.at(x) * product[i];
        out.row(2 * t + 1)[i] = system.signal_sigma.at(x);
      }
    }
  };
}

}  // namespace qhl
