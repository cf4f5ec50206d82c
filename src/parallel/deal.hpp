#pragma once

#include "parallel/communicator.hpp"

namespace qhl {

using Numbers = std::vector<double>;

/// Deals tasks over the ranks in turn, and gives every rank the results of all, by task. `work`
/// must not be collective. Collective.
std::vector<Numbers> deal(const Communicator& ranks, std::size_t tasks,
                          const std::function<Numbers(std::size_t)>& work);

/// Adds the number of items, and then them.
template <typename Item>
void put_counted(const std::vector<Item>& items, Numbers& numbers) {
  numbers.push_back(static_cast<double>(items.size()));
  numbers.insert(numbers.end(), items.begin(), items.end());
}

/// Takes numbers in the order in which they were put in a list, which must outlive it.
class NumberQueue {
 public:
  explicit NumberQueue(std::span<const double> numbers) : rest_(numbers) {}
  [[nodiscard]] bool empty() const { return rest_.empty(); }
  double next() { return take<double>(1)[0]; }
  std::size_t count() { return static_cast<std::size_t>(next()); }
  template <typename Item>
  std::vector<Item> take(std::size_t count) {
    const std::span<const double> taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return {taken.begin(), taken.end()};
  }
  Numbers rest() { return take<double>(rest_.size()); }

 private:
  std::span<const double> rest_;
};

}  // namespace qhl
