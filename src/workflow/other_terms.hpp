#pragma once

#include "job/summary.hpp"
#include "terms/tally.hpp"
#include "workflow/inquiry.hpp"

// What a run's records say of the terms that its model lacks. All calls are collective.
namespace qhl {

/// The hypothesis at which they are examined: the mean of the heaviest mode.
std::vector<double> centre_of(const Inquiry& inquiry);

/// The profiles of terms, and the variances of the watched parameters on the same footing.
struct TermReport {
  std::vector<TermProfile> profiles;
  std::vector<double> variances;
};
TermReport examine_terms(const Inquiry& inquiry, std::span<const Term> terms,
                         ProfileOptions options);

std::vector<ExcludedTerm> excluded_of(std::span<const Term> terms,
                                      std::span<const TermProfile> profiles);

/// The three candidates that would mend a bad fit most, of those that are quick to examine.
std::vector<Suspect> suspects_of(const Inquiry& inquiry);

/// For `certify.other_terms`.
class OtherTerms {
 public:
  /// Examines the job's candidates for the Hamiltonian. The inquiry must outlive it.
  explicit OtherTerms(const Inquiry& inquiry);

  [[nodiscard]] const std::vector<ExcludedTerm>& excluded() const { return excluded_; }
  [[nodiscard]] bool bounded() const { return open_.empty(); }
  /// Nothing if no experiment that the job allows can help.
  [[nodiscard]] std::optional<Experiment> probe() const;
  /// Why there is no pass, with a measurement that would help. Only unless bounded().
  [[nodiscard]] std::string objection() const;

 private:
  [[nodiscard]] std::optional<Experiment> probe_within(const DesignOptions& options,
                                                       std::span<const Term> terms) const;

  const Inquiry* inquiry_;
  double limit_;
  double deviations_;
  double latest_ = 0;  // of a probe, and of
  std::vector<Record> early_;
  std::vector<ExcludedTerm> excluded_;
  std::vector<Term> open_;  // those not shown to be below the limit, the least bounded first
};

}  // namespace qhl
