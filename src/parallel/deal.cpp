#include "parallel/deal.hpp"

namespace qhl {

std::vector<Numbers> deal(const Communicator& ranks, std::size_t tasks,
                          const std::function<Numbers(std::size_t)>& work) {
  std::vector<Numbers> all(tasks);
  Numbers own;
  ranks.agree([&] {
    for (std::size_t task = ranks.rank(); task < tasks; task += ranks.size()) {
      all[task] = work(task);
      if (ranks.size() > 1) put_counted(all[task], own);
    }
  });
  if (ranks.size() == 1) return all;
  std::size_t rank = 0;
  for (const std::string& bytes :
       ranks.gather_all({reinterpret_cast<const char*>(own.data()), own.size() * sizeof(double)})) {
    Numbers numbers(bytes.size() / sizeof(double));
    bytes.copy(reinterpret_cast<char*>(numbers.data()), bytes.size());
    NumberQueue queue(numbers);
    for (std::size_t task = rank++; task < tasks; task += ranks.size())
      all[task] = queue.take<double>(queue.count());
  }
  return all;
}

}  // namespace qhl
