// A line from a device, a simulator or a journal is refused, or holds a valid measurement that the
// journal reads back unchanged.
// Sources: device/protocol.cpp device/setting_json.cpp io/journal.cpp io/output_file.cpp
#include <cstdint>
#include <cstdlib>

#include "device/protocol.hpp"
#include "io/journal.hpp"
#include "support.hpp"

namespace {

constexpr std::uint64_t kId = 7;
constexpr std::uint64_t kShots = 10;

void check_journal_entry(std::uint64_t id, const qhl::Record& record, const qhl::Model& model) {
  qhl::Measurement measurement{record.counts, record.experiment.time};
  qhl::check_measurement(measurement, record.experiment);
  const auto [same_id, again] =
      qhl::parse_journal_line(qhl::journal_line(id, record, model), model);
  if (same_id != id || !qhl::same_setting(again.experiment, record.experiment) ||
      again.counts != measurement.counts) {
    std::abort();
  }
}

qhl::Experiment make_experiment() {
  qhl::Experiment experiment;
  experiment.time = 1.5;
  experiment.prepare = "+r";
  experiment.measure = "XZ";
  experiment.shots = kShots;
  experiment.pauli_pulses = {{0.5, "XI"}};
  return experiment;
}

void read_as_device_reply(const std::string& line, const qhl::Model& model) {
  qhl::Record record{make_experiment(), {}, ""};
  qhl::Measurement reply;
  const auto read = [&] { reply = qhl::parse_device_reply(line, kId, record.experiment); };
  if (!fuzz::is_accepted(read, qhl::Fault::io)) return;
  record.counts = reply.counts;
  record.experiment.time = reply.time.value_or(record.experiment.time);
  check_journal_entry(kId, record, model);
}

void read_as_simulator_reply(const std::string& line) {
  const qhl::Experiment experiment = make_experiment();
  const qhl::Outcomes outcomes = {"01", "11"};
  const qhl::SimulatorQuestion question{&experiment, &outcomes, kShots, {{0, 0, 0}, {1, 1, 1}}};
  std::vector<std::vector<std::uint64_t>> hits;
  const auto read = [&] { hits = qhl::parse_simulator_reply(line, kId, question); };
  if (!fuzz::is_accepted(read, qhl::Fault::io)) return;
  if (hits.size() != question.hypotheses.size()) std::abort();
  for (const auto& counts : hits) {
    if (counts.size() != 2 || counts[0] > kShots || counts[1] > kShots - counts[0]) std::abort();
  }
}

void read_as_journal_line(const std::string& line, const qhl::Model& model) {
  std::pair<std::uint64_t, qhl::Record> entry;
  if (fuzz::is_accepted([&] { entry = qhl::parse_journal_line(line, model); }))
    check_journal_entry(entry.first, entry.second, model);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const qhl::Model model = fuzz::make_model();
  static const qhl::Model driven = fuzz::make_driven_model();
  const std::string line(bytes, bytes + size);
  read_as_device_reply(line, model);
  read_as_simulator_reply(line);
  read_as_journal_line(line, model);
  read_as_journal_line(line, driven);
  return 0;
}
