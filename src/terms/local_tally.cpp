// The tally of terms under the local likelihood.
#include <algorithm>

#include "local/patch.hpp"
#include "terms/tally.hpp"

namespace qhl {
namespace {

// With the patch's numbers of the qubits.
Term on_patch(Term term, const Qubits& patch) {
  const auto number = [&](int qubit) {
    return static_cast<int>(std::ranges::lower_bound(patch, qubit) - patch.begin());
  };
  Operator op;
  for (const auto& [pauli, weight] : term.op) {
    PauliString own;
    for (const auto& [qubit, axis] : pauli) own[number(qubit)] = axis;
    op[own] = weight;
  }
  term.op = std::move(op);
  if (term.qubit >= 0) term.qubit = number(term.qubit);
  return term;
}

// The terms that touch a window, by their places.
class TermIndex {
 public:
  TermIndex(std::span<const Term> terms, int qubits) : by_qubit_(qubits) {
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const Qubits& own = qubits_.emplace_back(terms[t].qubits());
      if (own.empty()) everywhere_.push_back(t);
      for (const int qubit : own) by_qubit_[qubit].push_back(t);
    }
  }
  [[nodiscard]] std::vector<std::size_t> within(const PatchPlan& plan) const {
    std::vector<std::size_t> found = everywhere_;
    for (const int qubit : plan.window)
      found.insert(found.end(), by_qubit_[qubit].begin(), by_qubit_[qubit].end());
    std::ranges::sort(found);
    found.erase(std::unique(found.begin(), found.end()), found.end());
    std::erase_if(found,
                  [&](std::size_t t) { return !std::ranges::includes(plan.patch, qubits_[t]); });
    return found;
  }

 private:
  std::vector<Qubits> qubits_;
  std::vector<std::vector<std::size_t>> by_qubit_;
  std::vector<std::size_t> everywhere_;
};

}  // namespace

Tally local_tally_of(const Examination& where, std::span<const Term> terms,
                     std::span<const PatchPlan> plans) {
  const Model& model = *where.model;
  const std::vector<std::size_t>& free = model.prior.free();
  const Chip chip(model, where.records);
  const std::vector<Window> windows = windows_of(chip, where.records);
  const TermIndex index(terms, model.qubits());
  const std::vector<Numbers> found = deal(where.ranks, plans.size(), [&](std::size_t w) {
    where.patience.check();
    const PatchPlan& plan = plans[w];
    const auto window = std::ranges::lower_bound(windows, plan.window, {}, &Window::qubits);
    Numbers numbers;
    if (window->until(plan.horizon).empty()) return numbers;
    const Patch patch(chip.excerpt(plan.patch, plan.window, Chip::Keep::all),
                      window->until(plan.horizon), {});
    const Excerpt& excerpt = patch.excerpt();
    const Responses responses(excerpt.model, patch.records(), excerpt.hypothesis(where.x));
    std::vector<std::size_t> places;
    for (const std::size_t own : excerpt.model.prior.free())
      places.push_back(std::ranges::lower_bound(free, excerpt.parameters[own]) - free.begin());
    put_counted(places, numbers);
    const auto append = [&](const Numbers& more) {
      numbers.insert(numbers.end(), more.begin(), more.end());
    };
    const std::array<std::size_t, 2> all = {0, patch.records().size()};
    append(responses.of_model(all));
    const std::vector<std::size_t> near = index.within(plan);
    std::vector<Term> own;
    own.reserve(near.size());
    for (const std::size_t t : near) own.push_back(on_patch(terms[t], plan.patch));
    for (std::vector<std::size_t>& batch : Responses::batches(own)) {
      std::vector<Term> some;
      some.reserve(batch.size());
      for (std::size_t& t : batch) some.push_back(own[std::exchange(t, near[t])]);
      if (!(responses.cost(some) < where.budget)) continue;
      put_counted(batch, numbers);
      append(responses.of_terms(some, all));
    }
    return numbers;
  });
  Tally tally(model, terms, TermSizes(where.records, 0));
  for (const Numbers& numbers : found) {
    if (numbers.empty()) continue;
    NumberQueue queue(numbers);
    const auto places = queue.take<std::size_t>(queue.count());
    tally.add_model(queue, places);
    while (!queue.empty()) {
      const auto batch = queue.take<std::size_t>(queue.count());
      tally.add_terms(queue, places, batch);
    }
  }
  return tally;
}

}  // namespace qhl
