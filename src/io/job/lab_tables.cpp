#include "io/job/lab_tables.hpp"

#include <algorithm>
#include <set>

#include "io/data_file.hpp"
#include "io/job/names.hpp"

namespace qhl {
namespace {

// Each candidate of a live design looks through all of them.
constexpr std::size_t kMostMenuSettings = 100'000;

// The table is that of attach_files().
std::vector<Experiment> read_menu(const Value& menu, JobSpec& job) {
  if (!menu.is_table() || !menu.find("text"))
    menu.refuse(
        R"(the value must be the name of a plan, such as "settings.csv", which a study cannot vary)");
  TextFile file{menu.require("file").text(), "", {}};
  for (const Value& piece : menu.require("text").list()) file.text += piece.text();
  const DesignOptions& design = job.design;
  const DataOptions options{design.prepare, design.measure,
                            menu.require("bit_order").choice({"qhl", "qiskit"}) == 1,
                            design.fixed_controls(), job.data};
  Plan plan = located(menu.place(), [&] {
    return read_plan(file, job.model, options, RandomKey(job.seed).child(Purpose::state));
  });
  std::ranges::move(plan.warnings, std::back_inserter(job.warnings));
  std::vector<Experiment> settings;
  for (Plan::Row& row : plan.rows) {
    const double time = row.experiment.time;
    const bool on_grid =
        design.time_step == 0 ||
        std::abs(std::remainder(time, design.time_step)) <= 1e-6 * design.time_step;
    if (on_grid && time >= design.min_time && time <= design.max_time)
      settings.push_back(std::move(row.experiment));
  }
  if (settings.empty()) {
    menu.refuse("min_time = {}, max_time = {} and time_step = {} leave none of the {} row(s) of {}",
                design.min_time, design.max_time, design.time_step, plan.rows.size(), file.name);
  }
  std::ranges::sort(settings, setting_before);
  settings.erase(std::unique(settings.begin(), settings.end(), same_setting), settings.end());
  if (settings.size() > kMostMenuSettings)
    menu.refuse("{} has {} settings, and the limit is {}", file.name, settings.size(),
                kMostMenuSettings);
  return settings;
}

std::vector<std::size_t> read_goal(const Value& goal, const Model& model) {
  std::set<std::size_t> chosen;
  for (const Value& entry : one_or_more(goal)) {
    for (const Instance instance : instances_at(entry, entry.text(), model)) {
      const std::string name = instantiate(entry.text(), instance);
      const std::optional<std::size_t> p = model.parameters.find(name);
      if (!p)
        entry.refuse("{} is no parameter; the nearest is {}", quote(name),
                     nearest(name, model.parameter_names()));
      if (std::ranges::binary_search(model.prior.free(), *p)) chosen.insert(*p);
    }
  }
  if (chosen.empty())
    goal.refuse("it names no parameter that is free, so there is nothing to learn");
  return {chosen.begin(), chosen.end()};
}

// Empty if all are 0.
std::vector<double> read_steps(const Value& table, const Model& model) {
  const auto values =
      by_parameter(table, model, model.parameter_names(), model.parameters.hamiltonian_size());
  std::vector<double> steps(values.size());
  for (std::size_t p = 0; p < values.size(); ++p) {
    const std::optional<Value>& value = values[p];
    if (!value) continue;
    const double step = value->number(0, HUGE_VAL);
    if (model.prior[p].kind != Marginal::Kind::pinned) {
      steps[p] = step;
    } else if (step > 0 && value->name() == model.parameters[p].name) {
      value->refuse("a pinned parameter cannot drift; give it a prior");
    }
  }
  if (std::ranges::all_of(steps, [](double step) { return step == 0; })) steps.clear();
  return steps;
}

}  // namespace

void read_design_aims(const Value& experiment, JobSpec& job) {
  DesignOptions& design = job.design;
  if (const auto goal = experiment.find("goal")) design.goal = read_goal(*goal, job.model);
  if (const auto overhead = experiment.find("overhead")) design.overhead = overhead->positive();
  if (const auto menu = experiment.find("menu")) {
    design.menu = read_menu(*menu, job);
    design.inverts = false;
  }
}

void read_drift(const Value& root, JobSpec& job) {
  const std::optional<Value> table = root.find("drift");
  if (table) job.smc.drift = read_steps(*table, job.model);
  const std::optional<Value> own = root.require("device").find("drift");
  job.device.drift = own ? read_steps(*own, job.model) : job.smc.drift;
  if (!table || !job.smc.tracks()) return;
  if (job.likelihood.local || job.smc.move != SmcOptions::Move::mcmc)
    table->refuse(R"(tracking needs likelihood.method = "exact" and smc.move = "mcmc")");
  if (job.certify && job.certify->other_terms)
    table->refuse("certify.other_terms needs a device that stays the same");
  job.likelihood.may_be_local = false;
}

}  // namespace qhl
