#pragma once

#include "io/job/scope.hpp"
#include "model/noise_terms.hpp"

namespace qhl {

/// A noise term that is a parameter.
struct LearnedNoise {
  std::size_t parameter = 0;
  const NoiseKey* key = nullptr;
  Marginal prior;
};

struct NoiseTable {
  NoiseTerms terms;
  std::vector<LearnedNoise> learned;
};

/// Reads [noise]. It declares the parameters of its formulas, and then the terms that are learned.
NoiseTable read_noise(const Value& table, Scope& scope);

/// Reads [device.noise], which can hold no prior and no new parameter.
NoiseTerms read_device_noise(const Value& table, Scope& scope);

/// A number or a prior, within the physical range of the term.
Marginal read_noise_law(const Value& value, const NoiseKey& key);

/// The noise term to which a name such as t1 or t1_3 belongs, or null.
const NoiseKey* noise_key_of(const std::string& name);

}  // namespace qhl
