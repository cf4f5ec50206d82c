#include "cli/command.hpp"
#include "workflow/predict.hpp"

namespace qhl::cli {
namespace {

int risk(const Invocation& invocation) {
  const JobSpec job = invocation.job();
  std::optional<Destination> output;
  if (!invocation.arguments->output.empty())
    output.emplace(invocation.output(), *invocation.ranks, *invocation.console);
  const RiskCurve curve = predict_risk(job, *invocation.ranks);
  if (output) invocation.ranks->on_root([&] { write_risk(*output->file(), job, curve); });
  invocation.console->report(curve);
  if (output) invocation.console->saved(output->path(), true);
  return kDone;
}

}  // namespace

Command risk_command() {
  return {"risk",
          "Print the Bayes risk of one experiment against its evolution time",
          "JOB",
          1,
          1,
          kJob | kOutput | kJson,
          "qhl risk jobs/paper/risk-one.toml --set risk.invert.J0_1=0.51",
          risk};
}

}  // namespace qhl::cli
