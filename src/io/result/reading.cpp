#include <sys/stat.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "base/error.hpp"
#include "base/version.hpp"
#include "io/result/drives.hpp"
#include "io/result/hdf5.hpp"
#include "io/result/shards.hpp"
#include "io/result_file.hpp"

namespace qhl {
namespace {

// A running job replaces its file at most every few seconds.
constexpr int kMostOpenings = 4;

// It changes whenever the file is replaced.
std::string version_of(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) return "";
  return fmt::format("{} {} {}", status.st_ino, status.st_mtim.tv_sec, status.st_mtim.tv_nsec);
}

// NFS says so of an open file that another machine has replaced.
bool is_stale(const Error& error) {
  return std::string_view(error.what()).find(std::strerror(ESTALE)) != std::string_view::npos;
}

}  // namespace

// A job that replaces the file meanwhile also removes its old shards.
ResultFile::ResultFile(std::string path, Communicator ranks)
    : path_(std::move(path)), ranks_(std::move(ranks)) {
  const auto current = [&] { return ranks_.from_root([&] { return version_of(path_); }); };
  for (int opening = 1;; ++opening) {
    const std::string before = current();
    try {
      open();
      return;
    } catch (const Error& error) {
      if (opening == kMostOpenings || (!is_stale(error) && current() == before)) throw;
    }
  }
}

void ResultFile::open() {
  reader_.reset();
  std::string kind(1, '\0');
  on_root([&] {
    if (!std::ifstream(path_)) refuse("cannot read {}: {}", path_, std::strerror(errno));
    if (!hdf5::Reader::is_hdf5(path_))
      refuse("{} is not a qhl result file: it is not an HDF5 file", path_);
    reader_ = std::make_shared<hdf5::Reader>(path_);
    const std::int64_t format = reader_->attribute("format");
    if (format > kFormat && reader_->has("state")) {
      refuse("{} has format {}, and this qhl {} reads up to format {}; use a newer qhl", path_,
             format, version(), kFormat);
    }
    if (format != kFormat || !reader_->has("state/job"))
      refuse("{} is an HDF5 file, but not a qhl result file", path_);
    for (const char* group : {"state", "posterior", "notes", "trace", "records", "waveforms",
                              "pauli_pulses", "visits", "shards", "study", "risk"}) {
      if (reader_->has(group)) reader_->verify(group);
    }
    if (reader_->has("study")) kind[0] = static_cast<char>(Kind::study);
    if (reader_->has("risk")) kind[0] = static_cast<char>(Kind::risk);
  });
  ranks_.broadcast(kind);
  kind_ = static_cast<Kind>(kind[0]);
  job_ = read_job({path_ + " (its job)", text("state/job"), "", {}});
  find_shards();
}

void ResultFile::find_shards() {
  shards_.reset();
  const auto names = values<std::string>("shards/file");
  if (names.empty()) return;
  const auto counts = values<std::int64_t>("shards/count");
  if (counts.size() != names.size()) refuse("{} is damaged: its list of shards is uneven", path_);
  Shards shards{
      ranks_.from_root([&] { return std::filesystem::canonical(path_).parent_path().string(); }),
      text("shards/token"),
      {}};
  for (std::uint64_t k = 0, first = 0; k < names.size(); first += counts[k++])
    shards.files.push_back({names[k], first, static_cast<std::uint64_t>(counts[k])});
  blaming_file([&] { shards.verify(ranks_); });
  shards_ = std::make_shared<Shards>(std::move(shards));
}

void ResultFile::blaming_file(const std::function<void()>& read) const {
  try {
    read();
  } catch (const Error& error) {
    if (error.fault() != Fault::io) throw;
    if (is_stale(error))
      fail(Fault::io, "{} was replaced while it was being read ({}); try again", path_,
           error.what());
    refuse("{} is damaged: {}", path_, error.what());
  }
}

void ResultFile::on_root(const std::function<void()>& read) const {
  blaming_file([&] { ranks_.on_root(read); });
}

void ResultFile::expect(Kind kind) const {
  constexpr std::array kNames = {"a single run", "a study", "a risk curve"};
  if (kind != kind_)
    refuse("{} holds {}, not {}", path_, kNames.at(static_cast<int>(kind_)),
           kNames.at(static_cast<int>(kind)));
}

std::string ResultFile::text(const std::string& name) const {
  std::string result;
  on_root([&] { result = reader_->read_text(name); });
  ranks_.broadcast(result);
  return result;
}

std::string ResultFile::summary() const { return text("state/summary"); }
std::string ResultFile::state() const { return text("state/state"); }

// Empty if the dataset is absent.
template <typename T>
std::vector<T> ResultFile::values(const std::string& name) const {
  std::vector<T> result;
  on_root([&] {
    if (reader_->has(name)) result = reader_->read<T>(name);
  });
  std::string bytes;
  if constexpr (std::is_same_v<T, std::string>) {
    for (const std::string& item : std::exchange(result, {})) bytes += item + '\0';
    ranks_.broadcast(bytes);
    for (std::size_t at = 0; at < bytes.size(); at += result.back().size() + 1)
      result.emplace_back(&bytes[at]);
  } else {
    bytes.assign(reinterpret_cast<const char*>(result.data()), result.size() * sizeof(T));
    ranks_.broadcast(bytes);
    result.resize(bytes.size() / sizeof(T));
    bytes.copy(reinterpret_cast<char*>(result.data()), bytes.size());
  }
  return result;
}

std::vector<Record> ResultFile::records() const {
  const Model& model = job_.model;
  const auto time = values<double>("records/time");
  const auto prepare = values<std::string>("records/prepare");
  const auto measure = values<std::string>("records/measure");
  const auto outcome = values<std::string>("records/outcome");
  const auto count = values<std::int64_t>("records/count");
  const auto number = values<std::int64_t>("records/experiment");
  const auto inverted = values<std::int64_t>("records/inverted");
  const auto signal = values<double>("records/signal");
  const auto sigma = values<double>("records/sigma");
  const bool inverts = std::ranges::any_of(inverted, [](std::int64_t flag) { return flag != 0; });
  const auto invert = inverts ? values<double>("records/invert") : std::vector<double>();
  for (const std::size_t size :
       {inverts ? invert.size() / model.prior.size() : time.size(), prepare.size(), measure.size(),
        outcome.size(), count.size(), number.size(), inverted.size(),
        signal.empty() ? time.size() : signal.size(),
        signal.empty() ? time.size() : sigma.size()}) {
    if (size != time.size())
      refuse("{} is damaged: the columns of its records differ in length", path_);
  }
  const DriveColumns drives{
      values<double>("records/controls"),
      values<std::int64_t>("records/waveform"),
      values<std::int64_t>("records/pulse_sequence"),
      values<std::int64_t>("waveforms/waveform"),
      values<double>("waveforms/time"),
      values<double>("waveforms/value"),
      values<std::int64_t>("pauli_pulses/pulse_sequence"),
      values<double>("pauli_pulses/time"),
      values<std::string>("pauli_pulses/paulis"),
  };
  const std::string damaged = path_ + " is damaged";
  located(damaged, [&] { drives.check(time.size(), model); });
  const auto setting_of = [&](std::size_t row) {
    Experiment experiment{time[row], prepare[row], measure[row], 0, {}, {}};
    if (inverted[row] != 0) {
      const double* inversion = invert.data() + row * model.prior.size();
      experiment.inversion.assign(inversion, inversion + model.parameters.hamiltonian_size());
    }
    drives.fill(experiment, row, model);
    check_setting(model, experiment);
    set_prepare(experiment, model, prepare[row], RandomKey(0));
    return experiment;
  };
  std::vector<Record> records;
  for (std::size_t row = 0; row < time.size(); ++row) {
    located(damaged, [&] {
      if (row == 0 || number[row] != number[row - 1])
        records.push_back({setting_of(row), {}, fmt::format("experiment {}", number[row])});
      if (signal.empty()) check_outcome(records.back().experiment.measure, outcome[row]);
    });
    if (!signal.empty()) {
      records.back().add({signal[row], sigma[row]});
      continue;
    }
    records.back().counts[outcome[row]] = count[row];
    records.back().experiment.shots += count[row];
  }
  read_visits(records);
  return records;
}

void ResultFile::read_visits(std::vector<Record>& records) const {
  const auto number = values<std::int64_t>("visits/experiment");
  const auto timestamp = values<double>("visits/timestamp");
  const auto outcome = values<std::string>("visits/outcome");
  const auto count = values<std::int64_t>("visits/count");
  const std::size_t rows = std::min({timestamp.size(), outcome.size(), count.size()});
  for (std::size_t row = 0; row < number.size(); ++row) {
    if (row >= rows || number[row] < 1 || number[row] > std::ssize(records) ||
        !records[number[row] - 1].counts.contains(outcome[row]))
      refuse("{} is damaged: its visits do not match its records", path_);
    records[number[row] - 1].visits.push_back(
        {timestamp[row], outcome[row], static_cast<std::uint64_t>(count[row])});
  }
}

Trace ResultFile::trace() const {
  return {values<double>("trace/mean"), values<double>("trace/std"),
          values<double>("trace/ess"),  values<double>("trace/log_evidence"),
          values<double>("trace/loss"), values<double>("trace/stability")};
}

void ResultFile::read_particles(Cloud& cloud) const { read_cloud("posterior", cloud); }

void ResultFile::read_notes(Cloud& notes) const { read_cloud("notes", notes); }

std::size_t ResultFile::note_rows() const {
  std::uint64_t rows = 0;
  on_root([&] {
    if (reader_->has("notes")) rows = reader_->shape("notes/particles").at(1);
  });
  return ranks_.sum(rows);
}

void ResultFile::read_cloud(const std::string& group, Cloud& cloud) const {
  on_root([&] {
    if (reader_->shape(group + "/particles") !=
        std::vector<std::uint64_t>{cloud.total(), cloud.dimension()}) {
      fail(Fault::io, "its particles do not match its job");
    }
  });
  if (shards_) {
    const auto take = [&](const Piece& piece) {
      shards_->read(group, piece);
      copy_into(cloud, piece);
    };
    blaming_file([&] {
      ranks_.agree(
          [&] { for_pieces_of(cloud.shard().begin(), cloud.size(), cloud.dimension(), take); });
    });
    return cloud.pad();
  }
  std::exception_ptr failure;
  distribute_particles(cloud, [&](const Piece& piece) {
    try {
      if (failure) return;
      reader_->read_rows(group + "/particles", piece.first, piece.particles);
      reader_->read_rows(group + "/weights", piece.first, piece.weights);
    } catch (...) {
      failure = std::current_exception();
    }
  });
  on_root([&] {
    if (failure) std::rethrow_exception(failure);
  });
}

}  // namespace qhl
