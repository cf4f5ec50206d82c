#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/block.hpp"
#include "parallel/exact_sum.hpp"

// The vector code of this layer. Each call works on one block, and none is collective.
namespace qhl {

void scale_rows(double factor, Rows& rows);
double sum_row(const double* row);

/// Adds sum(w) and sum(w^2), then sum(w (x - near)) and sum(w (x - near)^2) for each parameter.
void add_moment_sums(const double* block, const double* weights, const std::vector<double>& near,
                     ExactSum* sums);

/// Adds the lower triangle of sum(w (x - mean) (x - mean)^T), row by row.
void add_covariance_sums(const double* block, const double* weights,
                         const std::vector<double>& mean,
                         const std::vector<std::size_t>& parameters, ExactSum* sums);

/// The inner bins divide [lowest, highest); the first takes all below, and the last stays empty.
void add_to_histogram(const double* row, const std::int64_t* masses, double lowest, double highest,
                      std::span<std::uint64_t> histogram);

/// to[p][i] = source[offsets[i] + p * kBlock], for `dimension` rows.
void gather_block(const double* source, const std::int64_t* offsets, std::size_t dimension,
                  double* to);

/// row = mean + a (row - mean) + noise, reflected into [lowest, highest].
struct Shrinkage {
  double mean;
  double a;
  double lowest;
  double highest;
};
void shrink_and_perturb(const Shrinkage& shrinkage, const double* noise, double* row);

/// A one-parameter proposal that does not depend on the particle: mostly Student's t with two
/// degrees of freedom, plus a share spread evenly over the decades of distance, out to 3,000
/// times `scale`, which finds distant modes again.
struct Beacon {
  double centre;
  double scale;
  /// Turns two rows of uniform numbers into a row of proposals.
  void propose(const double* uniforms, double* proposal) const;
  /// ratio += log q(current) - log q(proposal)
  void add_correction(const double* current, const double* proposal, double* ratio) const;
};

/// Metropolis's rule. Sets `accepted` to 1 where log(uniform) < proposed - current + correction and
/// to 0 elsewhere, and takes the accepted log densities into `current`.
void accept(const double* uniforms, const double* correction, const double* proposed,
            double* current, double* accepted);
/// row = accepted ? proposal : row
void take_accepted(const double* accepted, const double* proposal, double* row);

}  // namespace qhl
