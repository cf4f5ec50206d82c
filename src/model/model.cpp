#include "model/model.hpp"

namespace qhl {

std::vector<std::string> Model::parameter_names() const {
  std::vector<std::string> names = hamiltonian.names;
  for (const NoiseField& field : kNoiseFields) {
    if ((noise.*field.term).parameter) names.emplace_back(field.name);
  }
  return names;
}

std::vector<std::string> Model::parameter_units() const {
  std::vector<std::string> units(parameter_names().size());
  if (time_unit.empty()) return units;
  std::fill_n(units.begin(), hamiltonian.size(), "rad/" + time_unit);
  if (noise.decay_rate.parameter) units[*noise.decay_rate.parameter] = "1/" + time_unit;
  if (noise.time_offset.parameter) units[*noise.time_offset.parameter] = time_unit;
  return units;
}

double squared_distance(const std::vector<double>& a, const std::vector<double>& b,
                        std::size_t count) {
  double sum = 0;
  for (std::size_t p = 0; p < count; ++p) sum += (a[p] - b[p]) * (a[p] - b[p]);
  return sum;
}

}  // namespace qhl
