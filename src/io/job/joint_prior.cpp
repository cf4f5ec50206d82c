#include "io/job/joint_prior.hpp"

#include <algorithm>
#include <set>

namespace qhl {
namespace {

constexpr std::size_t kMostJoined = 2000;

std::optional<Value> joint_entry(const Value& priors, const char* key) {
  std::optional<Value> entry = priors.find(key);
  return entry && is_joint_prior(*entry) ? entry : std::nullopt;
}

std::vector<std::string> joint_names(const Value& entry) {
  if (entry.name() == "from" && !(entry.is_table() && entry.find("mean")))
    entry.refuse(
        R"(a warm start is written {{ run = "yesterday.h5", widen = 2 }}, and a study cannot vary its run)");
  std::vector<std::string> names;
  for (const Value& name : entry.require("parameters").list()) names.push_back(name.text());
  return names;
}

std::vector<Value> one_each(const Value& list, std::size_t count) {
  if (list.list().size() != count)
    list.refuse("there are {} values for {} parameters", list.size(), count);
  return list.list();
}

// Its correlations have the members 0, 1, ..., in the order of the names.
struct NormalLaw {
  std::vector<std::string> names;
  std::vector<Marginal> marginals;
  Correlations correlations;
};

Correlations correlations_in(const Value& matrix, std::vector<double>& deviations) {
  const std::size_t size = deviations.size();
  if (size > kMostJoined) matrix.refuse("a covariance is limited to {} parameters", kMostJoined);
  std::vector<double> covariance;
  for (const Value& row : one_each(matrix, size)) {
    for (const Value& item : one_each(row, size)) covariance.push_back(item.number());
  }
  Correlations result{{}, correlation(covariance, size)};
  for (std::size_t a = 0; a < size; ++a) {
    if (!(covariance[a * size + a] > 0))
      matrix.refuse("the variance in row {} must be above 0", a + 1);
    deviations[a] = std::sqrt(covariance[a * size + a]);
    result.members.push_back(a);
    for (std::size_t b = 0; b < a; ++b) {
      if (std::abs(covariance[a * size + b] - covariance[b * size + a]) >
          1e-6 * deviations[a] * deviations[b])
        matrix.refuse("it is not symmetric: rows {} and {} disagree", b + 1, a + 1);
    }
  }
  if (size > 0 && diagonalise(result.matrix, size).values[0] < -1e-9)
    matrix.refuse(
        "it is no covariance: it gives a combination of the parameters a negative variance");
  return result;
}

NormalLaw read_normal_law(const Value& entry, double widen) {
  NormalLaw law{joint_names(entry), {}, {}};
  const std::size_t size = law.names.size();
  if (std::set(law.names.begin(), law.names.end()).size() < size)
    entry.refuse("a parameter is listed twice");
  std::vector<double> deviations(size);
  if (const auto only = entry.find("std")) {
    std::ranges::transform(one_each(*only, size), deviations.begin(), &Value::positive);
  } else {
    law.correlations = correlations_in(entry.require("covariance"), deviations);
  }
  for (const Value& mean : one_each(entry.require("mean"), size))
    law.marginals.push_back(
        Marginal::normal(mean.number(), widen * deviations[law.marginals.size()]));
  return law;
}

class JointReader {
 public:
  JointReader(const Value& priors, const Model& model,
              std::vector<std::optional<Marginal>>& marginals)
      : model_(&model), marginals_(&marginals) {
    for (const NamedValue& entry : named_values(priors, model)) taken_.insert(entry.name);
  }

  void read_normal(const Value& entry) {
    entry.allow({"parameters", "mean", "covariance"});
    const NormalLaw law = read_normal_law(entry, 1);
    for (const std::string& name : law.names) {
      if (!model_->parameters.find(name))
        entry.refuse("{} is no parameter; the nearest is {}", quote(name),
                     nearest(name, model_->parameter_names()));
      if (taken_.contains(name)) entry.refuse("{} has an entry of its own as well", name);
    }
    take(entry, law, std::vector(law.names.size(), Interval{-HUGE_VAL, HUGE_VAL}));
  }

  void read_warm_start(const Value& entry, std::vector<std::string>& warnings) {
    static_cast<void>(joint_names(entry));
    entry.allow({"run", "widen", "parameters", "units", "operators", "time_unit", "mean", "std",
                 "covariance", "bounds", "doubts"});
    const NormalLaw law = read_normal_law(entry, entry.get("widen", "1").positive());
    const std::string run = entry.require("run").text();
    expect_same_meanings(entry, law.names);
    std::vector<std::string> lacked = law.names;
    std::erase_if(lacked,
                  [&](const auto& name) { return model_->parameters.find(name).has_value(); });
    if (lacked.size() == law.names.size())
      entry.refuse("{} has the parameters {}, and this job has none of them, but {}", run,
                   listed(law.names), listed(model_->parameter_names()));
    std::vector<Interval> bounds;
    for (const Value& pair : one_each(entry.require("bounds"), law.names.size())) {
      const auto end = [](double x) { return std::abs(x) < kNoBound ? x : x * HUGE_VAL; };
      bounds.push_back({end(pair.pair()[0].number()), end(pair.pair()[1].number())});
    }
    take(entry, law, bounds);

    std::vector<std::string> cold = model_->parameter_names();
    std::erase_if(cold, [&](const std::string& name) { return taken_.contains(name); });
    if (!lacked.empty())
      warnings.push_back(
          fmt::format("the warm start {} has {}, which this job lacks", run, listed(lacked)));
    if (!cold.empty())
      warnings.push_back(fmt::format("the warm start {} says nothing of {}", run, listed(cold)));
    for (const Value& doubt : entry.get("doubts", "[]").list())
      warnings.push_back(fmt::format("the warm start {} {}", run, doubt.text()));
  }

  [[nodiscard]] const Correlations& correlations() const { return correlations_; }

 private:
  void expect_same_meanings(const Value& entry, const std::vector<std::string>& names) const {
    const std::string run = entry.require("run").text();
    const auto shown = [](const std::string& unit) { return unit.empty() ? "no unit" : unit; };
    if (const std::string unit = entry.require("time_unit").text(); unit != model_->time_unit)
      entry.refuse("times have {} in {}, and {} here", shown(unit), run, shown(model_->time_unit));
    const std::vector<Value> units = one_each(entry.require("units"), names.size());
    const std::vector<Value> operators = one_each(entry.require("operators"), names.size());
    for (std::size_t k = 0; k < names.size(); ++k) {
      const auto p = model_->parameters.find(names[k]);
      if (!p || taken_.contains(names[k])) continue;
      const Parameter& own = model_->parameters[*p];
      if (units[k].text() != own.unit)
        entry.refuse("{} has {} in {}, and {} here", own.name, shown(units[k].text()), run,
                     shown(own.unit));
      if (const std::string op = operators[k].text();
          !op.empty() && !own.op.empty() && op != own.op)
        entry.refuse("{} multiplies {} in {}, and {} here", own.name, op, run, own.op);
    }
  }

  // `bounds` serve where the job gives none.
  void take(const Value& entry, const NormalLaw& law, const std::vector<Interval>& bounds) {
    std::vector<std::optional<std::size_t>> places(law.names.size());
    for (std::size_t k = 0; k < law.names.size(); ++k) {
      const auto p = model_->parameters.find(law.names[k]);
      if (!p || !taken_.insert(law.names[k]).second) continue;
      std::optional<Marginal>& own = (*marginals_)[*p];
      const Interval room = own && own->kind != Marginal::Kind::pinned
                                ? Interval{own->lowest, own->highest}
                                : bounds[k];
      own = located(entry.place() + ": " + law.names[k],
                    [&] { return law.marginals[k].cut(room.low, room.high); });
      places[k] = p;
    }
    Correlations added =
        law.correlations.among([&](std::size_t k) { return places[k].has_value(); });
    for (std::size_t& member : added.members) member = places[member].value_or(0);
    append(added);
  }

  void append(const Correlations& added) {
    const std::size_t before = correlations_.members.size();
    const std::size_t more = added.members.size();
    const std::size_t size = before + more;
    std::vector<double> matrix(size * size);
    for (std::size_t a = 0; a < before; ++a)
      std::copy_n(&correlations_.matrix[a * before], before, &matrix[a * size]);
    for (std::size_t a = 0; a < more; ++a)
      std::copy_n(&added.matrix[a * more], more, &matrix[(before + a) * size + before]);
    correlations_.matrix = std::move(matrix);
    std::ranges::copy(added.members, std::back_inserter(correlations_.members));
  }

  const Model* model_;
  std::vector<std::optional<Marginal>>* marginals_;
  std::set<std::string> taken_;  // the names that have their law
  Correlations correlations_;
};

}  // namespace

std::vector<std::string> names_in_joint_priors(const Value& priors) {
  std::vector<std::string> names;
  for (const char* key : {"multivariate_normal", "from"}) {
    if (const auto entry = joint_entry(priors, key))
      std::ranges::copy(joint_names(*entry), std::back_inserter(names));
  }
  return names;
}

Correlations read_joint_priors(const Value& priors, const Model& model,
                               std::vector<std::optional<Marginal>>& marginals,
                               std::vector<std::string>& warnings) {
  const std::optional<Value> normal = joint_entry(priors, "multivariate_normal");
  const std::optional<Value> warm = joint_entry(priors, "from");
  if (!normal && !warm) return {};
  JointReader reader(priors, model, marginals);
  if (normal) reader.read_normal(*normal);
  if (warm) reader.read_warm_start(*warm, warnings);
  return reader.correlations();
}

}  // namespace qhl
