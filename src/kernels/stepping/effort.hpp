#pragma once

#include <algorithm>
#include <cmath>

// Rules of thumb for choosing a method. The "reach" of an evolution is its norm times its time.
namespace qhl {

/// The products with the generator that Taylor steps take.
inline double series_terms(double reach) { return 8 + 4 * reach; }

/// The same for a state vector under a constant Hamiltonian, which takes Chebyshev's series.
inline double chebyshev_terms(double reach) { return 8 + 1.25 * reach; }

/// How often a propagator of a reach of at most 1 must be squared.
inline double squarings_for(double reach) { return std::ceil(std::log2(std::max(1.0, reach))); }

}  // namespace qhl
