#pragma once

#include <vector>

#include "likelihood/likelihood.hpp"

// What the Scales of an experiment say about its time.
namespace qhl {

/// A point in the middle of the prior, at which to take scales before there is a posterior.
std::vector<double> typical_hypothesis(const Prior& prior);

/// Every rate at which the signal decays: those of the jumps, and that of the whole.
std::vector<double> decay_rates(const Scales& scales);
/// The largest of them, or 0.
double fastest_decay(const Scales& scales);

/// When even the slowest jump has done its work; infinite without jumps.
double settling_time(const Scales& scales);
/// The time beyond which decay leaves little to learn; infinite without decay.
double useful_time(const Scales& scales);

/// The energy that the guess heuristic and the probes count for one unit of a parameter. The paper
/// takes it to be 1, as it is for a Pauli term, and so do they unless it is far from that.
double energy_per_unit(const Scales& scales, std::size_t parameter);

/// The 2-norm of the difference of two hypotheses, in those energies.
double energy_between(const std::vector<double>& a, const std::vector<double>& b,
                      const Scales& scales);

/// A number whose logarithm is uniform.
double draw_log_uniform(double from, double to, RandomStream& random);

}  // namespace qhl
