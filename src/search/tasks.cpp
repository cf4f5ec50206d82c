#include "search/tasks.hpp"

#include <cstring>

#include "base/stopwatch.hpp"
#include "search/climbing.hpp"
#include "search/sounding.hpp"
#include "search/survey.hpp"

namespace qhl {
namespace {

// Only the heaviest peaks of a phase have their ridges followed, since each may take many laws.
constexpr std::ptrdiff_t kMostFollowed = 16;

// What work changes of a task, as bytes. One list of fields serves both ways.
class Parcel {
 public:
  Parcel() = default;
  explicit Parcel(std::string bytes) : bytes_(std::move(bytes)), reading_(true) {}
  [[nodiscard]] const std::string& bytes() const { return bytes_; }
  [[nodiscard]] bool exhausted() const { return read_ == bytes_.size(); }

  template <typename... Fields>
  void operator()(Fields&... fields) {
    (transfer(fields), ...);
  }

 private:
  template <typename Number>
  requires std::is_arithmetic_v<Number>
  void transfer(Number& number) {
    if (!reading_) bytes_.resize(bytes_.size() + sizeof(Number));
    if (reading_) {
      std::memcpy(&number, &bytes_[read_], sizeof(Number));
    } else {
      std::memcpy(&bytes_[read_], &number, sizeof(Number));
    }
    read_ += sizeof(Number);
  }
  template <typename Item>
  void transfer(std::vector<Item>& items) {
    std::size_t size = items.size();
    transfer(size);
    items.resize(size);
    for (Item& item : items) transfer(item);
  }
  void transfer(Climber& c) {
    (*this)(c.point, c.damping, c.resting, c.precision, c.log_likelihood);
  }
  void transfer(Squad& s) { (*this)(s.stage, s.iterations, s.climbers); }
  void transfer(Crest& c) { (*this)(c.point, c.value, c.bend); }
  void transfer(Survey& s) {
    (*this)(s.origin, s.sharpens, s.cursor, s.done, s.origin_value, s.crests);
  }
  void transfer(Component& c) { (*this)(c.weight, c.centre, c.covariance); }
  void transfer(Peak& p) { (*this)(p.cover, p.ridge, p.asymmetric); }

  std::string bytes_;
  bool reading_ = false;
  std::size_t read_ = 0;
};

// `work` makes some progress on a task even if it is time to pause.
template <typename Task, typename Finished, typename Work>
bool work_on(std::vector<Task>& tasks, const Communicator& ranks,
             const std::function<bool()>& pause, const Finished& finished, const Work& work) {
  std::vector<std::size_t> open;
  for (std::size_t k = 0; k < tasks.size(); ++k) {
    if (!finished(tasks[k])) open.push_back(k);
  }
  if (open.empty()) return true;
  Parcel own;
  ranks.agree([&] {
    for (std::size_t k = ranks.rank(); k < open.size(); k += ranks.size()) {
      Task& task = tasks[open[k]];
      do {
        work(task);
      } while (!finished(task) && !pause());
      if (ranks.size() > 1) own(open[k], task);
      if (pause()) break;
    }
  });
  for (std::string& bytes : ranks.gather_all(own.bytes())) {
    for (Parcel parcel(std::move(bytes)); !parcel.exhausted();) {
      std::size_t place = 0;
      parcel(place);
      parcel(tasks[place]);
    }
  }
  return std::ranges::all_of(tasks, finished);
}

}  // namespace

bool work_on_tasks(Landscape& landscape, SearchState& state, const Communicator& ranks,
                   double seconds) {
  const Stopwatch clock;
  const std::function<bool()> pause = [&] { return clock.seconds() >= seconds; };
  double best = kNoHeight;
  for (const Peak& peak : state.peaks) best = std::max(best, peak.height);
  const bool climbed = work_on(
      state.squads, ranks, pause, [&](const Squad& squad) { return has_arrived(landscape, squad); },
      [&](Squad& squad) { climb(landscape, best, squad); });
  const bool surveyed = work_on(
      state.surveys, ranks, pause, [](const Survey& survey) { return survey.done; },
      [&](Survey& survey) { scan(landscape, survey, pause); });
  const bool sounded = work_on(
      state.soundings, ranks, pause, [](const Peak& peak) { return !peak.cover.empty(); },
      [&](Peak& peak) { sound(landscape, peak, &peak - state.soundings.data() < kMostFollowed); });
  state.operations += ranks.sum(landscape.take_operations());
  return climbed && surveyed && sounded;
}

}  // namespace qhl
