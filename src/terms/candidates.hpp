#pragma once

#include <span>

#include "model/experiment.hpp"
#include "model/noise_terms.hpp"

namespace qhl {

/// Something that a model may lack: a term of the Hamiltonian, or of the noise. Its size is a
/// coefficient in the job's unit, a probability, a time, or a rate; that of T1 or T2 is the rate
/// that it adds to 1 / T1 or 1 / T2.
struct Term {
  std::string name;  ///< "Z0 Z2", or a noise key such as "t1_0".
  Operator op;       ///< In radians per unit of time; empty for noise.
  const NoiseKey* noise = nullptr;
  int qubit = -1;  ///< Of noise; -1 for all.

  [[nodiscard]] bool is(NoiseKey::Kind kind) const {
    return noise != nullptr && noise->kind == kind;
  }
  [[nodiscard]] bool has_sign() const { return noise == nullptr || is(NoiseKey::Kind::offset); }
  /// Ascending; none for noise that acts on all.
  [[nodiscard]] std::vector<int> qubits() const;
};

/// What a job says of the terms to look for.
struct CandidateOptions {
  std::optional<std::vector<Term>> given;  ///< `discover.candidates`
  std::vector<Term> absent_noise;          ///< Each noise term that the job leaves out, by qubit.
  double radians = 1;                      ///< Per unit of time, of the job's unit of frequency.
};

inline constexpr std::size_t kMostCandidates = 50'000;

struct CandidateTerms {
  std::vector<Term> terms;
  std::vector<std::string> passed_over;  ///< Given ones that repeat the model or each other.
};

/// The given terms; or by default each Pauli on one qubit, the nine pairs on qubits at most two
/// edges apart, and the absent noise. None repeats the model or another. Refuses too many.
CandidateTerms candidates_of(const Model& model, const CandidateOptions& options);

/// The model with the terms as further parameters, after its own. No inversion undoes them.
Model widened(Model model, std::span<const Term> terms, std::span<const Interval> ranges);

/// The sizes of terms that matter in some records.
class TermSizes {
 public:
  /// `norm` is that of the Hamiltonian.
  TermSizes(std::span<const Record> records, double norm);
  /// One that changes the latest record by about its whole signal,
  [[nodiscard]] double natural(const Term& term) const { return at(term, latest_); }
  /// and the range of those that leave something of the earliest.
  [[nodiscard]] Interval range(const Term& term) const;

 private:
  [[nodiscard]] double at(const Term& term, double time) const;

  double earliest_ = HUGE_VAL;
  double latest_ = 0;
  double norm_;
};

}  // namespace qhl
