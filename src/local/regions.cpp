#include "local/regions.hpp"

#include <algorithm>

namespace qhl {

RegionMap::RegionMap(const Composite& composite) : composite_(&composite) {
  const std::vector<Qubits> sites = parameter_sites(*composite.setup().model);
  for (const std::size_t p : composite.space().prior().free()) sites_.push_back(sites[p]);
}

std::vector<int> RegionMap::regions(std::span<const std::size_t> differing) const {
  const int qubits = composite_->setup().model->qubits();
  std::vector<int> link(qubits, -1);
  const auto root = [&](int qubit) {
    while (link[qubit] != qubit) qubit = link[qubit] = link[link[qubit]];
    return qubit;
  };
  const auto join = [&](const Qubits& some) {
    int first = -1;
    for (const int qubit : some) {
      if (link[qubit] < 0) continue;
      first = first < 0 ? qubit : first;
      link[root(qubit)] = root(first);
    }
  };
  for (const std::size_t k : differing) {
    if (sites_[k].empty()) return std::vector<int>(qubits, 0);
    for (const int qubit : sites_[k]) link[qubit] = link[qubit] < 0 ? qubit : link[qubit];
    join(sites_[k]);
  }
  for (const Window& window : composite_->windows()) join(window.qubits);
  std::vector<int> result(qubits, -1);
  for (int q = 0; q < qubits; ++q) result[q] = link[q] < 0 ? -1 : root(q);
  return result;
}

std::vector<Disagreement> RegionMap::compare(const Appraisal& base, const Appraisal& rival,
                                             std::span<const double> deviations) const {
  std::vector<std::size_t> differing;
  for (std::size_t k = 0; k < sites_.size(); ++k) {
    if (std::abs(rival.point[k] - base.point[k]) > kOtherPeak * deviations[k])
      differing.push_back(k);
  }
  const std::vector<int> region = regions(differing);
  const bool whole = std::ranges::all_of(region, [&](int each) { return each == region[0]; });
  const auto region_of = [&](const Qubits& qubits) {
    int found = whole ? region[0] : -1;
    for (const int qubit : qubits) found = std::max(found, region[qubit]);
    return found;
  };
  std::map<int, Disagreement> by_region;
  const Space& space = composite_->space();
  for (const std::size_t k : differing) by_region[region_of(sites_[k])].differing.push_back(k);
  for (std::size_t k = 0; k < sites_.size(); ++k) {
    const auto own = by_region.find(region_of(sites_[k]));
    if (own == by_region.end()) continue;
    own->second.coordinates.push_back(k);
    own->second.gain +=
        prior_height(space, k, rival.point[k]) - prior_height(space, k, base.point[k]);
  }
  for (std::size_t w = 0; w < base.values.size(); ++w) {
    const auto own = by_region.find(region_of(composite_->windows()[w].qubits));
    if (own == by_region.end()) continue;
    own->second.windows.push_back(w);
    own->second.gain += rival.values[w] - base.values[w];
  }
  std::vector<Disagreement> result;
  result.reserve(by_region.size());
  for (auto& entry : by_region) result.push_back(std::move(entry.second));
  return result;
}

void RegionMap::fuse(Appraisal& base, const Appraisal& rival,
                     std::span<const double> deviations) const {
  const Position before = base.point;
  for (const Disagreement& region : compare(base, rival, deviations)) {
    if (!(region.gain > 0)) continue;
    for (const std::size_t k : region.coordinates) base.point[k] = rival.point[k];
    for (const std::size_t w : region.windows) base.values[w] = rival.values[w];
  }
  base.point = reflected_inside(composite_->space(), std::move(base.point), before, deviations);
}

}  // namespace qhl
