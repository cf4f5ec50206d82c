#include "io/result/shard_ledger.hpp"

#include <cstring>
#include <filesystem>
#include <fstream>

#include "base/error.hpp"
#include "io/job_file.hpp"
#include "io/output_file.hpp"
#include "io/result/hdf5.hpp"

namespace qhl {
namespace {

constexpr std::size_t kTokenDigits = 12;

std::string pending_file(const std::string& path) {
  return ShardLedger::folder_of(path) + "/pending";
}

// Nothing else is ever removed, whatever a file says.
bool is_token(const std::string& text) {
  return text.size() == kTokenDigits &&
         text.find_first_not_of("0123456789abcdef") == std::string::npos;
}

}  // namespace

ShardLedger::ShardLedger(std::string path) : path_(std::move(path)) {
  if (!path_exists(folder_of(path_))) return;
  try {
    if (path_exists(path_)) {
      const hdf5::Reader main(path_);
      if (main.has("shards")) kept_ = main.read_text("shards/token");
    }
  } catch (const Error&) {
    kept_.reset();
  }
  sweep();
  if (kept_ && !kept_->empty() && path_exists(folder_of(path_) + '/' + *kept_)) enter(*kept_);
}

ShardLedger::~ShardLedger() { sweep(); }

void ShardLedger::enter(const std::string& token) const {
  std::ofstream list(pending_file(path_), std::ios::app);
  list << '\n' << token;  // apart from a line that was cut short
  list.close();
  located("cannot write " + path_, [&] {
    if (!list) fail(Fault::io, "{}", std::strerror(errno));
    flush_file(pending_file(path_));
  });
  flush_folder_of(pending_file(path_));
}

std::string ShardLedger::open() {
  std::error_code ignored;  // the first write will tell
  std::filesystem::create_directory(folder_of(path_), ignored);
  flush_folder_of(path_);
  opened_ = fmt::format("{:0{}x}", fresh_seed(), kTokenDigits);
  enter(opened_);
  std::filesystem::create_directory(folder_of(path_) + '/' + opened_, ignored);
  flush_folder_of(pending_file(path_));
  return opened_;
}

void ShardLedger::commit(bool sharded) { kept_ = sharded ? opened_ : ""; }

void ShardLedger::sweep() const noexcept try {
  const std::filesystem::path folder = folder_of(path_);
  std::ifstream list(pending_file(path_));
  for (std::string token; std::getline(list, token);) {
    if (is_token(token) && (kept_ ? token != *kept_ : token == opened_))
      std::filesystem::remove_all(folder / token);
  }
  list.close();
  if (kept_) std::filesystem::remove(pending_file(path_));
  if (std::filesystem::is_directory(folder) && std::filesystem::is_empty(folder))
    std::filesystem::remove(folder);
} catch (const std::exception&) {
  // What is left stays listed, for the next save.
}

}  // namespace qhl
