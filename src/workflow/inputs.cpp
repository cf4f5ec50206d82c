#include "workflow/inputs.hpp"

#include <filesystem>
#include <sstream>

#include "workflow/attachments.hpp"

namespace qhl {

TextFile share_text_file(const std::string& path, const Communicator& ranks) {
  TextFile file;
  ranks.on_root([&] { file = read_text_file(path); });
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

JobSpec load_job(const std::string& path, const std::vector<Override>& overrides, bool qiskit_order,
                 const Communicator& ranks, std::vector<std::string>& warnings) {
  TextFile file = share_text_file(path, ranks);
  JobSpec job = share_job(
      {file.name, std::move(file.text), std::filesystem::path(path).parent_path(), overrides},
      ranks, qiskit_order);
  warnings = std::move(file.warnings);
  return job;
}

DataOptions data_options(const JobSpec& job, bool qiskit_order) {
  return {job.design.prepare,          job.design.measure, qiskit_order,
          job.design.fixed_controls(), job.data,           job.smc.tracks()};
}

DataSet load_data(const std::vector<std::string>& paths, const JobSpec& job, bool qiskit_order,
                  const Communicator& ranks) {
  std::vector<TextFile> files;
  files.reserve(paths.size());
  for (const std::string& path : paths) files.push_back(share_text_file(path, ranks));
  return read_data(files, job.model, data_options(job, qiskit_order));
}

}  // namespace qhl
