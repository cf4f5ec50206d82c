#include "cli/render.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "cli/render_values.hpp"
#include "cli/text_table.hpp"

namespace qhl::cli {
namespace {

std::string render_certificate(const Certificate& certificate) {
  std::string verdict(word_for(certificate.verdict));
  std::transform(verdict.begin(), verdict.end(), verdict.begin(),
                 [](char c) { return static_cast<char>(std::toupper(c)); });
  std::string text = fmt::format(
      "\n{}: {}\n  probability within tolerance: {:.4f} (required: {})\n  worst parameter: {}\n",
      verdict, certificate.reason, certificate.probability, certificate.confidence,
      certificate.worst_parameter);
  if (certificate.probes > 0)
    text += fmt::format("  experiments spent on terms outside the model: {}\n", certificate.probes);
  if (certificate.excluded) text += render_limits(*certificate.excluded);
  text += "  It assumes that\n";
  for (const std::string& assumption : certificate.assumptions)
    text += "    - " + assumption + '\n';
  text += "  It cannot see\n";
  for (const std::string& spot : certificate.blind_spots) text += "    - " + spot + '\n';
  return text;
}

std::string render_drift(const Summary& summary) {
  if (summary.tracked)
    return fmt::format(
        "drift: the values are those at the last record, and the result file has the path of {}\n",
        listed(*summary.tracked));
  if (!summary.drift) return "";
  const std::vector<Change>& changes = summary.drift->changes;
  return changes.empty() ? fmt::format("drift: none seen (p = {:.2g})\n", summary.drift->p_value)
                         : fmt::format("drift: SEEN; {}\n", change_text(changes[0]));
}

std::string render_vote(const Vote& vote) {
  std::string text =
      fmt::format("\nvote: {} of {} runs agree with run {}, shown above\n",
                  vote.runs.size() - vote.dissent.size(), vote.runs.size(), vote.consensus);
  const Ballot& consensus = vote.runs[vote.consensus];
  for (const std::size_t run : vote.dissent) {
    text += fmt::format(
        "  run {} dissents: it is {:.2g} away, and claims an uncertainty of {:.2g}\n", run,
        std::sqrt(squared_distance(vote.runs[run].mean, consensus.mean, consensus.mean.size())),
        std::sqrt(vote.runs[run].variance));
  }
  return text;
}

// In the words of Kass and Raftery (1995).
std::string preference_in(const Comparison& comparison) {
  std::vector<std::string> level;
  bool converged = true;
  double margin = HUGE_VAL;  // the least log Bayes factor, less twice its error
  for (const ComparedRun& run : comparison.runs) {
    if (run.beaten) {
      margin = std::min(margin, -run.log_bayes_factor - 2 * run.log_bayes_factor_error);
    } else {
      level.push_back(run.file);
      converged &= run.converged != false;
    }
  }
  if (!comparison.preferred) {
    return fmt::format("no preference among {}: {}", listed(level),
                       converged ? "their evidences differ by no more than their errors allow"
                                 : "the evidence of a run that has not converged may be far off");
  }
  const char* strength = margin < 1   ? "too slightly to matter"
                         : margin < 3 ? "moderately"
                         : margin < 5 ? "strongly"
                                      : "very strongly";
  return fmt::format("the data prefer {}, {}", *comparison.preferred, strength);
}

std::string spread(const std::optional<Quartiles>& figure, const char* format) {
  if (!figure) return "-";
  const auto number = [&](double value) { return fmt::format(fmt::runtime(format), value); };
  return fmt::format("{} [{}, {}]", number(figure->median), number(figure->q25),
                     number(figure->q75));
}

}  // namespace

std::string readable_duration(double seconds) {
  if (seconds < 59.5) return fmt::format("{:.{}f} s", seconds, seconds < 10 ? 1 : 0);
  const std::int64_t whole = std::llround(std::min(seconds, 1e15));
  if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
  return fmt::format("{} h {:02} min", whole / 3600, whole / 60 % 60);
}

std::string render(const Summary& summary) {
  std::string text =
      fmt::format("{} {} ({}): {}, {}, {} on {}, seed {}, {}\n\n", word_for(summary.command),
                  word_for(summary.status), word_for(summary.stop_reason),
                  counted(summary.experiments, "experiment"),
                  summary.shots == 0 && summary.experiments > 0 ? "averaged signals"
                                                                : counted(summary.shots, "shot"),
                  counted(summary.particles, "particle"), counted(summary.ranks, "rank"),
                  summary.seed, readable_duration(summary.seconds));
  text += parameter_table(summary) + '\n' + derived_table(summary);
  if (summary.loss)
    text += fmt::format("loss: {:.2g}; the simulated truth is {} the 95% region\n", *summary.loss,
                        summary.truth_in_region == true ? "inside" : "outside");
  if (summary.fit) {
    text += fmt::format("fit: {} (p = {:.2g}, deviance {:.3g} times its expected value)\n",
                        summary.fit->adequate ? "adequate" : "INADEQUATE", summary.fit->p_value,
                        summary.fit->dispersion);
  }
  text += render_drift(summary);
  if (summary.converged == false && summary.status == Status::finished)
    text += "NOT CONVERGED: these figures may be wrong; see the warnings\n";
  if (summary.local) {
    text += fmt::format(
        "method: local, {} on patches of up to {}; the errors are taken as normal, and there is no "
        "evidence\n",
        counted(summary.local->marginals, "marginal"),
        counted(summary.local->largest_patch, "qubit"));
  } else if (summary.method != "local") {
    text += fmt::format(
        "log evidence: {}; effective sample size: {:.0f}\n",
        with_error(summary.log_evidence, std::max(1e-3, summary.log_evidence_error)), summary.ess);
  }
  text += fmt::format("cost: {:.3g} simulator calls; evolution time {:.3g} on the device\n",
                      summary.simulator_calls, summary.evolution_time);
  if (summary.stability)
    text += fmt::format("stability (below 1 is stable): median {:.2g}, worst {:.2g}\n",
                        summary.stability->median, summary.stability->worst);
  if (summary.recoveries > 0)
    text += fmt::format("the posterior was rebuilt {} after runs of surprising outcomes\n",
                        counted(summary.recoveries, "time"));
  text += render_terms(summary);
  if (summary.vote) text += render_vote(*summary.vote);
  if (summary.certificate) text += render_certificate(*summary.certificate);
  return text;
}

std::string render(const StudySummary& summary) {
  const auto any = [&](const auto& holds) {
    return std::any_of(summary.points.begin(), summary.points.end(), holds);
  };
  const bool certifies = any([](const PointSummary& point) { return point.verdicts.has_value(); });
  const bool failures = any([](const PointSummary& point) { return point.failed > 0; });
  const bool bounded = any([](const PointSummary& point) { return point.cramer_rao.has_value(); });
  Table table = {{"point", "d", "trials", failures ? "failed" : ""}};
  const auto extend = [&](const std::vector<std::string>& cells) {
    table.back().insert(table.back().end(), cells.begin(), cells.end());
  };
  extend(certifies ? std::vector<std::string>{"pass", "fail", "undecided", "experiments"}
                   : std::vector<std::string>{"gamma", "final loss", bounded ? "Cramér-Rao" : "",
                                              "coverage", "lost", "inadequate"});
  for (const WindowSummary& window : summary.points[0].windows)
    extend({fmt::format("gamma {}-{}", window.first, window.last)});
  const auto percent = [](double share) { return fmt::format("{:.1f}%", 100 * share); };
  for (const PointSummary& point : summary.points) {
    std::string label;
    for (const auto& [key, value] : point.set)
      label += fmt::format("{}{}={}", label.empty() ? "" : " ", key, value);
    std::erase(label, '"');
    table.push_back({label.empty() ? "-" : label, std::to_string(point.dimension),
                     std::to_string(point.trials), failures ? std::to_string(point.failed) : ""});
    if (certifies) {
      auto verdicts = point.verdicts.value_or(std::map<std::string, double>());
      extend({percent(verdicts["pass"]), percent(verdicts["fail"]), percent(verdicts["undecided"]),
              spread(point.experiments, "{:.0f}")});
    } else {
      extend({spread(point.gamma, "{:.3f}"), spread(point.final_loss, "{:.1e}"),
              !bounded           ? ""
              : point.cramer_rao ? fmt::format("{:.1e}", point.cramer_rao->median)
                                 : "-",
              percent(point.coverage), percent(point.lost), percent(point.inadequate)});
    }
    for (const WindowSummary& window : point.windows) extend({spread(window.gamma, "{:.3f}")});
  }
  return fmt::format("study of simulated devices {}: seed {}, {}; medians [quartiles]\n\n{}",
                     word_for(summary.status), summary.seed, readable_duration(summary.seconds),
                     aligned(table));
}

std::string render(const PlanReport& plan) {
  constexpr std::size_t kMostPlanRows = 40;
  std::string text = fmt::format("{}, {}, {:.3g} of the device's time\n",
                                 counted(plan.experiments.size(), "experiment"),
                                 counted(plan.shots, "shot"), plan.device_time);
  if (!plan.expected_std || plan.parameters.size() > kMostPlanRows) return text;
  Table table = {{"parameter", "error now", "expected after", ""}};
  for (std::size_t p = 0; p < plan.parameters.size(); ++p) {
    table.push_back({plan.parameters[p], fmt::format("{:.2g}", plan.std[p]),
                     fmt::format("{:.2g}", (*plan.expected_std)[p]), plan.units[p]});
  }
  return text + aligned(table);
}

std::string render(const RiskCurve& curve) {
  std::string text = "time,risk,relative_risk,mean_squared_error\n";
  for (std::size_t k = 0; k < curve.time.size(); ++k) {
    text += fmt::format("{:.10g},{:.6g},{:.6g},{:.6g}\n", curve.time[k], curve.risk[k],
                        curve.risk[k] / curve.prior_variance, curve.mean_squared_error[k]);
  }
  return text;
}

std::string render(const Comparison& comparison) {
  const bool flags = std::ranges::any_of(
      comparison.runs, [](const ComparedRun& run) { return run.converged == false; });
  Table table = {
      {"file", "log evidence", "log Bayes factor", "probability", flags ? "converged" : ""}};
  for (const ComparedRun& run : comparison.runs) {
    table.push_back({run.file, with_error(run.log_evidence, run.log_evidence_error),
                     run.log_bayes_factor_error > 0
                         ? with_error(run.log_bayes_factor, run.log_bayes_factor_error)
                         : "best",
                     fmt::format("{:.2g}", run.probability), run.converged == false ? "NO" : ""});
  }
  return aligned(table) + '\n' + preference_in(comparison) + '\n';
}

std::string render(const CheckReport& report) {
  std::string text =
      fmt::format("The job is valid: {}, {}, {}{}.\n", counted(report.parameters, "parameter"),
                  counted(report.particles, "particle"), counted(report.experiments, "experiment"),
                  report.runs > 1 ? fmt::format(", in the largest of {} runs", report.runs) : "");
  text += fmt::format("kernel: {} ({})\nmemory: {} per rank on {}\nsimulator calls: about {:.2g}\n",
                      report.kernel, report.instruction_set, readable_bytes(report.bytes_per_rank),
                      counted(report.ranks, "rank"), report.simulator_calls);
  if (report.seconds) {
    text += fmt::format("time: about {}, to a factor of three, without any outside program's\n",
                        readable_duration(std::max(0.1, *report.seconds)));
  }
  if (report.samples_needed) {
    text += fmt::format(
        "samples per particle for an update error of {}: {:.3g}, by the paper's bound\n",
        *report.update_error, *report.samples_needed);
  }
  return text;
}

}  // namespace qhl::cli
