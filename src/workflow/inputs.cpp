#include "workflow/inputs.hpp"

#include <sstream>

#include "workflow/attachments.hpp"

namespace qhl {

TextFile share_text_file(const std::string& path, const Communicator& ranks, const Texts& texts) {
  TextFile file;
  ranks.on_root([&] {
    const auto given = texts.find(path);
    file = given != texts.end() ? decode_text(path, given->second) : read_text_file(path);
  });
  std::string warnings;
  for (const std::string& warning : std::exchange(file.warnings, {})) warnings += warning + '\n';
  for (std::string* text : {&file.name, &file.text, &warnings}) ranks.broadcast(*text);
  std::istringstream lines(warnings);
  for (std::string line; std::getline(lines, line);) file.warnings.push_back(line);
  return file;
}

JobSpec share_job(JobSource source, const Communicator& ranks, bool qiskit_order) {
  attach_files(source, qiskit_order, ranks);
  source.spare_seed = ranks.sum(ranks.is_root() ? fresh_seed() : 0);
  return read_job(source);
}

DataOptions data_options(const JobSpec& job, bool qiskit_order) {
  return {job.design.prepare,          job.design.measure, qiskit_order,
          job.design.fixed_controls(), job.data,           job.smc.tracks()};
}

}  // namespace qhl
