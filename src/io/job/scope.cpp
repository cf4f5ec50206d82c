#include "io/job/scope.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "io/job/joint_prior.hpp"
#include "io/job/noise_table.hpp"

namespace qhl {
namespace {

using Op = Expression::Op;

// Noise terms that are learned come on top; there are at most five for each qubit.
constexpr std::size_t kMostParameters = 20'000;
constexpr std::size_t kMostControls = 4096;
constexpr std::size_t kMostLatents = 4096;
constexpr std::size_t kMostChoices = 64;
constexpr std::size_t kMostFormulaBytes = std::size_t{1} << 25;

// A control is a column of a data file, beside these.
const std::vector<std::string> kRecordFields = {"time",    "prepare", "measure", "shots",
                                                "outcome", "count",   "counts",  "pauli_pulses"};

void read_choices(const Value& law, Latent& latent) {
  const Value choices = law.require("choice");
  for (const Value& choice : choices.list()) latent.choices.push_back(choice.number());
  const std::size_t count = latent.choices.size();
  if (count == 0 || count > kMostChoices)
    choices.refuse("there are {} choices, and there must be 1 to {}", count, kMostChoices);
  latent.weights.assign(count, 1);
  if (const auto weights = law.find("weights")) {
    const std::vector<Value> items = weights->list();
    if (items.size() != count)
      weights->refuse("there are {} weights for {} choices", items.size(), count);
    for (std::size_t k = 0; k < count; ++k) latent.weights[k] = items[k].positive();
  }
  const double total = std::accumulate(latent.weights.begin(), latent.weights.end(), 0.0);
  for (std::size_t k = 0; k < count; ++k) {
    latent.weights[k] /= total;
    latent.mean += latent.weights[k] * latent.choices[k];
  }
}

Latent read_latent(const std::string& name, const Value& law) {
  if (law.is_table()) law.allow({"normal", "choice", "weights"});
  const auto normal = law.is_table() ? law.find("normal") : std::nullopt;
  if (normal ? law.entries().size() != 1 : !law.is_table() || !law.find("choice")) {
    law.refuse(
        "the value {} must be {{ normal = [mean, sd] }}, or {{ choice = [a, b, ...] }} with "
        "optional weights",
        law.toml());
  }
  Latent latent;
  latent.name = name;
  if (normal) {
    latent.mean = normal->pair()[0].number();
    latent.deviation = normal->pair()[1].positive();
  } else {
    read_choices(law, latent);
  }
  return latent;
}

}  // namespace

Scope::Scope(const Value& root, Model& model)
    : table_(root.require("model")),
      model_(&model),
      meanings_{{"pi", std::numbers::pi},
                {"t", Expression::symbol(Op::time)},
                {"duration", Expression::symbol(Op::duration)}} {
  if (const auto constants = table_.find("constants")) {
    for (const NamedValue& constant : named_values(*constants, model)) {
      const FormulaText text = formula_text(constant.item());
      define(constant.value, constant.name, scalar({text, constant.instance}, Use::constant));
    }
  }
  if (const auto controls = table_.find("controls")) read_controls(*controls);
  if (const auto table = table_.find("latent")) {
    std::vector<Latent>& latents = model.physics.latents;
    for (const NamedValue& entry : named_values(*table, model)) {
      if (latents.size() == kMostLatents)
        entry.value.refuse("a model is limited to {} latents", kMostLatents);
      define(entry.value, entry.name, Expression::symbol(Op::latent, latents.size()));
      latents.push_back(read_latent(entry.name, entry.value));
    }
  }
  if (const auto priors = root.find("prior")) {
    for (const NamedValue& entry : named_values(*priors, model)) priors_.insert(entry.name);
    for (const std::string& name : names_in_joint_priors(*priors)) {
      if (noise_key_of(name) == nullptr) priors_.insert(name);
    }
    priors_.erase("default");
  }
}

void Scope::read_controls(const Value& list) {
  std::vector<std::string>& controls = model_->controls;
  for (const Value& entry : one_or_more(list)) {
    for (const Instance instance : instances_at(entry, entry.text(), *model_)) {
      if (controls.size() == kMostControls)
        entry.refuse("a model is limited to {} controls", kMostControls);
      const std::string name = instantiate(entry.text(), instance);
      check_name(entry, name, kRecordFields);
      define(entry, name, Expression::symbol(Op::control, controls.size()));
      controls.push_back(name);
    }
  }
}

void Scope::define(const Value& where, const std::string& name, const Expression& meaning) {
  check_name(where, name, {"pi", "t", "duration", "default"});
  if (is_operator_word(name) || is_function_name(name))
    where.refuse("a formula would read {} as an operator or a function", name);
  if (!meanings_.emplace(name, meaning).second) where.refuse("{} is defined twice", name);
}

Expression Scope::add_parameter(const Value& where, Parameter parameter) {
  const std::string name = parameter.name;
  const bool is_limited = parameter.role == Parameter::Role::hamiltonian || priors_.contains(name);
  if (is_limited && model_->parameters.size() >= kMostParameters)
    table_.refuse("the model has more than {} parameters, which is the limit", kMostParameters);
  const std::size_t p =
      located(where.place(), [&] { return model_->parameters.add(std::move(parameter)); });
  Expression symbol = Expression::symbol(Op::parameter, p);
  // A term may be called t or pi, though no formula can then name it.
  if (!meanings_.emplace(name, symbol).second && name != "pi" && name != "t" && name != "duration")
    where.refuse("{} is defined twice", name);
  return symbol;
}

void Scope::declare(const Formula& formula, Parameter::Role role) {
  for (const Word& word : formula.words()) {
    if (!meanings_.contains(word.text) && priors_.contains(word.text) &&
        !is_operator_word(word.text))
      add_parameter(table_, {word.text, "", role, ""});
  }
}

void Scope::add_known_noise(const std::string& name, double value) {
  meanings_.emplace(name, value);
}

bool Scope::is_plain(const Formula& formula, const Expression& part) const {
  return std::ranges::all_of(part.symbols(Formula::kName), [&](std::size_t word) {
    return meanings_.at(formula.words()[word].text).op() == Op::latent;
  });
}

void Scope::give_unit(const Formula& formula, const std::string& unit) {
  Parameters& parameters = model_->parameters;
  std::vector<const Expression*> linear = {&formula.tree()};
  while (!unit.empty() && !linear.empty()) {
    const Expression& part = *linear.back();
    linear.pop_back();
    const Op op = part.op();
    if (op == Formula::kName) {
      const Expression& symbol = meanings_.at(formula.words()[part.index()].text);
      if (symbol.op() == Op::parameter && parameters[symbol.index()].unit.empty())
        parameters.describe(symbol.index(), unit, parameters[symbol.index()].op);
    }
    const bool sum = op == Op::add || op == Op::subtract || op == Op::negate;
    if (sum || ((op == Op::multiply || op == Op::divide) && is_plain(formula, part.right())))
      linear.push_back(&part.left());
    if (sum || (op == Op::multiply && is_plain(formula, part.left())))
      linear.push_back(&part.right());
  }
}

Expression Scope::meaning(const Formula& formula, const Word& word, Use use) const {
  const auto found = meanings_.find(word.text);
  if (found == meanings_.end()) refuse_unknown(formula, word, use);
  const Op kind = found->second.op();
  const char* rule = nullptr;
  if (use == Use::constant && kind != Op::number) {
    rule = "a constant depends only on constants above it";
  } else if (use != Use::evolving && kind == Op::time) {
    rule = "this has one value for a whole experiment; the record's time is `duration`";
  } else if (use == Use::steady && kind == Op::latent) {
    rule = "this has one value for all shots, and so takes no latent";
  }
  if (rule != nullptr)
    formula.refuse_at(word.offset, fmt::format("{} cannot be used here: {}", word.text, rule));
  return found->second;
}

// Each word is looked up, also one that a factor 0 has taken out of the tree.
Meanings Scope::meanings(const Formula& formula, Use use) const {
  Meanings lookup = [this, &formula, use](const Word& word) { return meaning(formula, word, use); };
  for (const Word& word : formula.words()) {
    if (!is_operator_word(word.text)) lookup(word);
  }
  return lookup;
}

void Scope::refuse_unknown(const Formula& formula, const Word& word, Use use) const {
  std::vector<std::string> known;
  const std::string qubit = word.text.substr(word.text.find_last_not_of("0123456789") + 1);
  known.assign(priors_.begin(), priors_.end());
  for (const auto& entry : meanings_) known.push_back(entry.first);
  // A wrong case is a closer miss than a wrong letter.
  std::string capital = word.text;
  capital[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(capital[0])));
  if (is_operator_word(capital)) known.insert(known.begin(), capital);
  for (const std::string& name : kOperatorNames)
    known.push_back(name + (qubit.empty() ? "0" : qubit));
  std::erase(known, word.text);
  const char* rule =
      use == Use::constant ? "a constant depends only on constants above it"
      : priors_.contains(word.text)
          ? "no formula of the model has such a parameter"
          : "a parameter needs its own entry or pattern in [prior], which default does not replace";
  formula.refuse_at(word.offset,
                    fmt::format("unknown name {}; the nearest known name is {}, and {}",
                                quote(word.text), nearest(word.text, known), rule));
}

Expression Scope::scalar(const Formula& formula, Use use) const {
  return scalar_of(formula, meanings(formula, use));
}

OperatorSum Scope::operators(const Formula& formula, Use use) {
  return operator_of(formula, meanings(formula, use), model_->qubits(), factors_);
}

std::vector<Instance> Scope::instances(const Value& where, std::string_view text) {
  std::vector<Instance> all = instances_at(where, text, *model_);
  if ((bytes_ += all.size() * text.size()) > kMostFormulaBytes) {
    where.refuse("with their patterns written out, a job's formulas are limited to {}",
                 readable_bytes(kMostFormulaBytes));
  }
  return all;
}

}  // namespace qhl
