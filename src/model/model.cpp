#include "model/model.hpp"

namespace qhl {

double squared_distance(const std::vector<double>& a, const std::vector<double>& b,
                        std::size_t count) {
  double sum = 0;
  for (std::size_t p = 0; p < count; ++p) sum += (a[p] - b[p]) * (a[p] - b[p]);
  return sum;
}

}  // namespace qhl
