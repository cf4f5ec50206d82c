#pragma once

#include "likelihood/log_likelihood.hpp"

namespace qhl {

/// How far each record has been brought into the posterior: the power of its likelihood.
struct Exponents {
  std::size_t begin = 0;  ///< Records before this one have the power `ceiling`,
  std::size_t end = 0;    ///< those from `begin` to here have `current`, and the rest have none.
  double current = 0;
  double ceiling = 1;

  [[nodiscard]] double of(std::size_t record) const {
    if (record < begin) return ceiling;
    return record < end ? current : 0;
  }
};

/// The exact likelihood of a growing list of records, compiled as it is needed. What a call returns
/// depends only on its arguments and the records, so a resumed run gets the same bits; it is valid
/// until the same function is called again. No call is collective.
class History {
 public:
  /// Records may be added to the list later, but none may change.
  History(const Likelihood& likelihood, const std::vector<Record>& records)
      : likelihood_(&likelihood), records_(&records) {}

  /// The records from `begin` to `end`, each with the power 1.
  [[nodiscard]] const LogLikelihood& incoming(const Exponents& exponents);
  /// All records with their powers, as precise as Metropolis moves need them.
  [[nodiscard]] const LogLikelihood& tempered(const Exponents& exponents);
  /// The same as factors, by parameter; nothing unless every record factorises.
  [[nodiscard]] std::optional<std::vector<std::vector<Factor>>> factors(const Exponents& exponents,
                                                                        std::size_t dimension);

 private:
  void compile_for_moves(std::span<const Record> records);

  const Likelihood* likelihood_;
  const std::vector<Record>* records_;
  LogLikelihood incoming_;
  std::size_t incoming_begin_ = 0;
  LogLikelihood tempered_;
  std::vector<std::optional<std::vector<Factor>>> factors_;
};

}  // namespace qhl
