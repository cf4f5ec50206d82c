#include "likelihood/product.hpp"

#include <algorithm>
#include <map>

#include "kernels/frame.hpp"

namespace qhl {

Product::Product(std::span<const Question> questions) : questions_(questions), first_rows_{0} {
  for (const auto& [experiment, outcomes, signal] : questions) {
    outcomes_.push_back(outcomes.empty() ? all_outcomes(experiment->measure) : outcomes);
    first_rows_.push_back(first_rows_.back() + outcomes_.back().size());
  }
}

void Product::open(const std::vector<int>& qubits) {
  qubits_ = &qubits;
  parts_.emplace_back();
}

Outcomes Product::next_outcomes(std::size_t question) {
  const std::string_view measure = questions_[question].experiment->measure;
  std::vector<std::size_t> positions;
  for (const int qubit : *qubits_) {
    if (measure[qubit] != 'I') positions.push_back(outcome_width(measure.substr(0, qubit)));
  }
  if (positions.empty()) return {};
  std::map<std::string, std::vector<std::size_t>> users;
  std::size_t row = first_rows_[question];
  for (const std::string& outcome : outcomes_[question]) {
    std::string own;
    for (const std::size_t position : positions) own += outcome[position];
    users[own].push_back(row++);
  }
  Part& part = parts_.back();
  Outcomes outcomes;
  for (const auto& [own, rows] : users) {
    for (const std::size_t user : rows) part.links.push_back({user, part.rows});
    outcomes.push_back(own);
    ++part.rows;
  }
  return outcomes;
}

void Product::close(LatentCircuit circuit) {
  parts_.back().circuit = std::move(circuit);
  if (parts_.back().rows == 0) parts_.pop_back();
}

LatentCircuit Product::circuit() && {
  return [parts = std::move(parts_), rows = first_rows_.back()](
             const Batch& batch, std::vector<double>& latents, Output out) {
    const std::size_t lanes = padded_lanes(batch.count);
    for (std::size_t k = 0; k < rows; ++k) std::fill_n(out.row(k), lanes, 1.0);
    thread_local Rows scratch;
    for (const Part& part : parts) {
      const Output own{reserve(scratch, part.rows * lanes), lanes};
      part.circuit(batch, latents, own);
      for (const auto& [user, source] : part.links) {
        double* row = out.row(user);
        const double* factor = own.row(source);
        for (std::size_t i = 0; i < batch.count; ++i) row[i] *= factor[i];
      }
    }
  };
}

}  // namespace qhl
