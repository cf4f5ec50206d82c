#include "kernels/detector.hpp"

#include <algorithm>
#include <numeric>

namespace qhl {
namespace {

// With one bin for every possible outcome.
Detector with_all_bins(const Program& program, const Outcomes& outcomes) {
  Detector detector;
  detector.system = program.system;
  if (program.system->misreads) detector.readout = program.readout_by_bit();
  detector.bins = std::size_t{1} << outcome_width(program.measure);
  detector.picks.resize(outcomes.empty() ? detector.bins : outcomes.size());
  std::iota(detector.picks.begin(), detector.picks.end(), 0);
  for (std::size_t k = 0; k < outcomes.size(); ++k)
    detector.picks[k] = std::stoul(outcomes[k], nullptr, 2);
  return detector;
}

void add_bra(Detector& detector, Amplitudes bra, std::size_t bin) {
  detector.size = bra.size();
  if (std::all_of(bra.begin(), bra.end(), [](Complex c) { return std::norm(c) < 1e-36; })) return;
  detector.real_bras &=
      std::all_of(bra.begin(), bra.end(), [](Complex c) { return c.imag() == 0; });
  detector.bras.insert(detector.bras.end(), bra.begin(), bra.end());
  detector.bin_of.push_back(static_cast<std::uint32_t>(bin));
}

// The eigenstate with the given outcome, and with the bits of `hidden` on the unmeasured qubits.
Amplitudes outcome_state(const std::string& measure, const std::string& outcome,
                         std::size_t hidden) {
  std::string labels;
  auto bit = outcome.begin();
  for (const char basis : measure) {
    if (basis == 'I') {
      labels += (hidden & 1) != 0 ? '1' : '0';
      hidden >>= 1;
    } else {
      labels += eigenstate(basis, *bit++);
    }
  }
  return product_state(labels);
}

}  // namespace

double Detector::bras_needed(const Program& program, double outcomes) {
  if (program.measure == kEcho) return 1;
  const auto width = static_cast<double>(outcome_width(program.measure));
  const double hidden = std::exp2(static_cast<double>(program.measure.size()) - width);
  return hidden * (program.system->misreads || outcomes == 0 ? std::exp2(width) : outcomes);
}

Detector Detector::projecting(const Program& program, const Outcomes& outcomes,
                              const BraOf& bra_of) {
  Detector detector = with_all_bins(program, outcomes);
  detector.projects = true;
  if (program.measure == kEcho) {
    detector.echo = outcomes.empty() ? all_outcomes(kEcho) : outcomes;
    add_bra(detector, bra_of(program.initial_state()), 0);
    return detector;
  }
  const bool need_all = program.system->misreads || outcomes.empty();
  const Outcomes needed = need_all ? all_outcomes(program.measure) : outcomes;
  if (!need_all) {
    detector.bins = needed.size();
    std::iota(detector.picks.begin(), detector.picks.end(), 0);
  }
  const std::size_t hidden = std::size_t{1} << (program.measure.size() - needed[0].size());
  for (std::size_t bin = 0; bin < needed.size(); ++bin) {
    for (std::size_t h = 0; h < hidden; ++h) {
      add_bra(detector, bra_of(outcome_state(program.measure, needed[bin], h)), bin);
    }
  }
  return detector;
}

Detector Detector::rotating(const Program& program, const Outcomes& outcomes) {
  Detector detector = with_all_bins(program, outcomes);
  detector.size = std::size_t{1} << program.measure.size();
  detector.bin_of.resize(detector.size);
  std::size_t bit = detector.size;
  for (const char basis : program.measure) {
    bit >>= 1;
    if (basis == 'I') continue;
    if (basis != 'Z') detector.rotations.push_back({bit, basis == 'Y'});
    for (std::size_t z = 0; z < detector.size; ++z) {
      detector.bin_of[z] = 2 * detector.bin_of[z] + ((z & bit) != 0 ? 1 : 0);
    }
  }
  return detector;
}

}  // namespace qhl
