#include "workflow/study.hpp"

#include <algorithm>
#include <set>

#include "base/error.hpp"
#include "workflow/check.hpp"
#include "workflow/schedule.hpp"
#include "workflow/trial.hpp"

namespace qhl {
namespace {

std::vector<JobSpec> jobs_of_sweep(const JobSpec& job) {
  std::vector<JobSpec> points;
  for (std::size_t point = 0; point < job.study.points.size(); ++point) {
    const JobSpec& added = points.emplace_back(job_at_point(job, point));
    if (!added.device.command.empty())
      refuse("{}: device.command: a study needs a simulated device, whose truth is known",
             job.source.name);
  }
  return points;
}

void add_trials(StudyState& state, std::vector<Trial> trials) {
  std::move(trials.begin(), trials.end(), std::back_inserter(state.trials));
}

StudySummary save_study(const Destination& output, const JobSpec& job,
                        const std::vector<JobSpec>& points, StudyState& state,
                        const Communicator& ranks) {
  std::sort(state.trials.begin(), state.trials.end(),
            [](const Trial& a, const Trial& b) { return a.index < b.index; });
  StudySummary summary = summarise_study(job, points, state, ranks.size());
  ranks.on_root([&] { write_study(*output.file(), job, summary, state); });
  return summary;
}

// Groups of ranks work on their own for a slice of time. Then all meet, to pool the finished
// trials, deal out the rest, and decide whether to save or stop.
class Study {
 public:
  Study(JobSpec job, std::vector<JobSpec> points, StudyState state, const Destination& output,
        Communicator ranks, Observer& observer)
      : job_(std::move(job)),
        points_(std::move(points)),
        state_(std::move(state)),
        earlier_seconds_(state_.seconds),
        output_(&output),
        ranks_(std::move(ranks)),
        observer_(&observer),
        schedule_(job_, observer) {}

  StudySummary run() {
    std::set<std::uint64_t> finished;
    for (const Trial& trial : state_.trials) finished.insert(trial.index);
    std::vector<std::uint64_t> open;
    for (std::uint64_t k = state_.part; k < points_.size() * job_.study.trials; k += state_.parts) {
      if (!finished.contains(k)) open.push_back(k);
    }
    total_ = finished.size() + open.size();
    const std::size_t most_groups = groups_that_fit();
    // One trial per group is the most efficient, until fewer are left than groups: those share all
    // ranks.
    for (bool going = true; going && !open.empty();) {
      const std::size_t groups = std::min(most_groups, open.size());
      const auto rest = open.end() - static_cast<std::ptrdiff_t>(open.size() % groups);
      going = run_in_groups({open.begin(), rest}, static_cast<int>(groups));
      open.erase(open.begin(), rest);
    }
    return save();
  }

 private:
  [[nodiscard]] std::size_t groups_that_fit() const {
    const double memory = memory_per_rank(ranks_);
    int size = 1;
    for (const JobSpec& point : points_) {
      while (size < ranks_.size() && estimate_cost(point, nullptr, size).bytes_per_rank > memory)
        ++size;
    }
    return ranks_.size() / size;
  }

  StudySummary save() {
    state_.seconds = earlier_seconds_ + clock_.seconds();
    return save_study(*output_, job_, points_, state_, ranks_);
  }

  // Returns false if it was interrupted.
  bool run_in_groups(std::vector<std::uint64_t> queue, int groups) {
    const int group = static_cast<int>(std::int64_t{ranks_.rank()} * groups / ranks_.size());
    const Communicator members = ranks_.split(group);
    std::size_t turn = group;
    for (std::size_t left = queue.size(); left > 0;) {
      StudyState news;
      news.trials = work(members, queue, turn, groups);
      // The leader of a group reports its finished trials, after the index of the one in progress.
      const std::string report =
          (current_ ? std::to_string(current_->index()) : "") + ' ' + to_json(news);
      std::set<std::uint64_t> taken;
      std::vector<int> order;  // of the groups, the idle ones first
      std::size_t idle = 0;
      for (const std::string& text : ranks_.gather_all(members.is_root() ? report : "")) {
        if (text.empty()) continue;
        const bool busy = text[0] != ' ';
        if (busy) taken.insert(std::stoull(text));
        order.insert(busy ? order.end() : order.begin() + static_cast<std::ptrdiff_t>(idle++),
                     static_cast<int>(order.size()));
        std::vector<Trial> trials = from_json<StudyState>(text.substr(text.find(' '))).trials;
        for (const Trial& trial : trials) taken.insert(trial.index);
        left -= trials.size();
        add_trials(state_, std::move(trials));
      }
      std::erase_if(queue, [&](std::uint64_t index) { return taken.contains(index); });
      turn = std::find(order.begin(), order.end(), group) - order.begin();
      if (!meet()) return false;
    }
    return true;
  }

  // One slice: the trial in progress, then every `stride`-th of the queue from `next` on.
  std::vector<Trial> work(const Communicator& members, const std::vector<std::uint64_t>& queue,
                          std::size_t next, std::size_t stride) {
    std::vector<Trial> finished;
    for (const Stopwatch slice; current_ || next < queue.size();) {
      if (!current_) {
        const std::uint64_t index = queue[next];
        next += stride;
        current_.emplace(points_[index / job_.study.trials], index, index % job_.study.trials,
                         members, schedule_.patience());
      }
      const Stopwatch step;
      if (auto trial = current_->step()) {
        finished.push_back(std::move(*trial));
        current_.reset();
      }
      longest_step_ = std::max(longest_step_, step.seconds());
      if (members.max(slice.seconds() >= slice_seconds_ || schedule_.time_to_stop() ? 1.0 : 0.0) >
          0)
        break;
    }
    return finished;
  }

  bool meet() {
    // Groups wait for each other's last step, so a slice must be many steps long.
    slice_seconds_ = std::clamp(20 * ranks_.max(std::exchange(longest_step_, 0)), 0.5, 30.0);
    const auto done = static_cast<double>(state_.trials.size());
    observer_->progress(
        {"trial", done, static_cast<double>(total_), done / static_cast<double>(total_), ""});
    const Schedule::Decision decision = schedule_.decide(ranks_, state_.trials.size());
    if (decision.checkpoint && decision.interruption == StopReason::none)
      schedule_.checkpoint([&] { save(); });
    return decision.interruption == StopReason::none;
  }

  JobSpec job_;
  std::vector<JobSpec> points_;
  StudyState state_;
  double earlier_seconds_;
  const Destination* output_;
  Communicator ranks_;
  Observer* observer_;
  Schedule schedule_;
  Stopwatch clock_;
  std::uint64_t total_ = 0;
  std::optional<TrialRunner> current_;
  double longest_step_ = 0;
  double slice_seconds_ = 0.25;
};

StudyState saved_state(const ResultFile& file, const JobSpec& job, std::string_view purpose) {
  file.expect(ResultFile::Kind::study);
  std::optional<std::string> difference = first_difference(file.job(), job);
  // Finished trials cannot be extended, so a study's stop is part of its job.
  if (file.job().stop.experiments != job.stop.experiments) difference = "stop.experiments differs";
  if (file.job().stop.variance != job.stop.variance) difference = "stop.variance differs";
  if (difference) refuse("{} cannot be {} with another job: {}", file.path(), purpose, *difference);
  auto state = from_json<StudyState>(file.state());
  for (const Trial& trial : state.trials) {
    if (trial.index >= job.study.points.size() * job.study.trials)
      refuse("{} is damaged: it has a trial that its job lacks", file.path());
  }
  return state;
}

}  // namespace

Outcome<StudySummary> run_study(const JobSpec& job, StudyPart part, const OutputRequest& request,
                                const Communicator& ranks, Observer& observer) {
  for (const JobSpec& point : jobs_of_sweep(job)) check_feasible(point, nullptr, ranks);
  Destination output(request, ranks, observer);
  const double trials = static_cast<double>(job.study.trials) / static_cast<double>(part.count);
  announce_if_long(job, {.certifies = true, .trials = trials}, ranks, observer);
  const JobSpec seeded = output.with_saved_seed(job);
  StudyState state{part.index, part.count, 0, {}};
  if (const auto saved = output.take_saved()) {
    state = saved_state(*saved, seeded, "resumed");
    if (state.part != part.index || state.parts != part.count) {
      refuse("{} is part {}/{} of its study; resume it with the same --part", output.path(),
             state.part, state.parts);
    }
    // The fault of an outside simulator says nothing about a trial, and may have been mended.
    std::erase_if(state.trials,
                  [](const Trial& trial) { return trial.stop_reason == StopReason::fault; });
    observer.note(fmt::format("resuming {} after {} trials", output.path(), state.trials.size()));
  }
  return {Study(seeded, jobs_of_sweep(seeded), std::move(state), output, ranks, observer).run(),
          output.path()};
}

Outcome<StudySummary> merge_studies(const std::vector<std::string>& paths,
                                    const OutputRequest& request, const Communicator& ranks,
                                    Observer& observer) {
  const JobSpec job = ResultFile(paths.at(0), ranks).job();
  StudyState whole;
  std::map<std::uint64_t, std::string> seen;
  std::optional<std::uint64_t> parts;
  for (const std::string& path : paths) {
    const ResultFile file(path, ranks);
    StudyState state = saved_state(file, job, "merged");
    if (parts.value_or(state.parts) != state.parts)
      refuse("{} is one of {} parts, but {} is one of {}", path, state.parts, paths[0], *parts);
    parts = state.parts;
    if (!seen.emplace(state.part, path).second)
      refuse("{} and {} are both part {}", seen[state.part], path, state.part);
    if (from_json<StudySummary>(file.summary()).status != Status::finished)
      refuse("{} is not finished; resume it first", path);
    whole.seconds += state.seconds;
    add_trials(whole, std::move(state.trials));
  }
  for (std::uint64_t part = 0; part < *parts; ++part) {
    if (!seen.contains(part)) refuse("part {}/{} of the study is missing", part, *parts);
  }
  const Destination output(request, ranks, observer);
  return {save_study(output, job, jobs_of_sweep(job), whole, ranks), output.path()};
}

}  // namespace qhl
