#include "workflow/enlargement.hpp"

#include <algorithm>
#include <cctype>

#include "io/job_file.hpp"

namespace qhl {
namespace {

// A new prior reaches twice the estimate and ten errors beyond; that of T1 or T2 so many times
// either way, since T2 also takes in what T1 does.
constexpr double kPriorErrors = 10;
constexpr double kLifetimeRange = 30;

// To 1, 2 or 5 times a power of ten.
double rounded_up(double value) {
  const double power = std::pow(10, std::floor(std::log10(value)));
  return power * (value <= power ? 1 : value <= 2 * power ? 2 : value <= 5 * power ? 5 : 10);
}

std::string prior_of(const Addition& addition) {
  const double size = std::abs(addition.size);
  if (addition.term.is(NoiseKey::Kind::lifetime)) {
    const double life = rounded_up(1 / std::max(size, addition.deviation));
    return fmt::format("{{ log_uniform = [{:.2g}, {:.2g}] }}", life / (3 * kLifetimeRange),
                       life * kLifetimeRange);
  }
  double reach = rounded_up(2 * size + kPriorErrors * addition.deviation);
  if (addition.term.is(NoiseKey::Kind::probability)) reach = std::min(reach, 0.5);
  return fmt::format("{{ uniform = [{:.2g}, {:.2g}] }}", addition.term.has_sign() ? -reach : 0,
                     reach);
}

}  // namespace

std::string Addition::parameter() const {
  if (term.noise != nullptr) return term.name;
  std::string name = "extra_";
  for (const char c : term.name) {
    if (std::isalnum(static_cast<unsigned char>(c)) != 0) {
      name += c;
    } else {
      name += name.ends_with('_') ? "" : "_";
      name += c == '-' ? "minus_" : "";
    }
  }
  return name;
}

JobSpec enlarged_job(const JobSpec& job, std::span<const Addition> additions) {
  JobSource source = job.source;
  const auto set = [&](const std::string& key, std::string value) {
    source.overrides.push_back({key, std::move(value), "a term that was found"});
  };
  const bool certifies = job.certify && !job.certify->target.empty() && !additions.empty();
  if (certifies) {
    set("certify.target", "{ default = 0 }");
    set("certify.tolerance",
        fmt::format("{{ default = {} }}", std::ranges::max(job.certify->tolerance)));
    for (std::size_t p = 0; p < job.certify->target.size(); ++p) {
      const std::string& name = job.model.parameters[p].name;
      set("certify.target." + name, fmt::format("{}", job.certify->target[p]));
      set("certify.tolerance." + name, fmt::format("{}", job.certify->tolerance[p]));
    }
  }
  for (const Addition& addition : additions) {
    const bool noise = addition.term.noise != nullptr;
    if (!noise) set("model.terms." + addition.parameter(), '"' + addition.term.name + '"');
    set((noise ? "noise." : "prior.") + addition.parameter(), prior_of(addition));
  }
  return read_job(source);
}

std::vector<Record> for_enlarged(std::vector<Record> records, const Model& model,
                                 const Model& enlarged) {
  for (Record& record : records) {
    std::vector<double>& inversion = record.experiment.inversion;
    if (inversion.empty()) continue;
    std::vector<double> wider(enlarged.parameters.hamiltonian_size());
    for (std::size_t p = 0; p < inversion.size(); ++p)
      wider[enlarged.parameters.find(model.parameters[p].name).value()] = inversion[p];
    inversion = std::move(wider);
  }
  return records;
}

}  // namespace qhl
