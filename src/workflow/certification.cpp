#include "workflow/certification.hpp"

#include "base/error.hpp"

namespace qhl {

void Certification::expect_possible(const JobSpec& job) {
  if (!job.certify)
    refuse("{}: the table [certify] is required, with a target and a tolerance", job.source.name);
}

Certification::Next Certification::next() const {
  const bool within = shown_within(evidence(), *options_);
  if (inquiry_->experiments() > 0 && settled(within)) return Next::stop;
  return within ? Next::probe : Next::learn;
}

bool Certification::settled(bool within_tolerance) const {
  const RunState& state = inquiry_->state;
  if (within_tolerance && state.probes.size() >= options_->probes_needed()) return true;
  if (excludes_target(evidence(), *options_)) return true;
  return state.rejected && !inquiry_->test_all_records().value_or(FitTest()).adequate;
}

Experiment Certification::probe() const {
  return design_probe(inquiry_->design_context(), options_->tolerance);
}

Certificate Certification::certificate(const std::optional<FitTest>& fit) const {
  Certificate result = certify(evidence(), *options_, fit);
  if (!inquiry_->impossibility.empty()) {
    result.verdict = Verdict::fail;
    result.reason = "the data are impossible under the model";
  }
  return result;
}

Evidence Certification::evidence() const {
  const Inquiry& inquiry = *inquiry_;
  return {.model = &inquiry.job.model,
          .likelihood = inquiry.likelihood.get(),
          .sampler = &inquiry.sampler,
          .probes = inquiry.state.recorded ? nullptr : &inquiry.state.probes,
          .calibrated = inquiry.sampler.calibrated(),
          .key = inquiry.key_for(Purpose::assess).child(2)};
}

}  // namespace qhl
