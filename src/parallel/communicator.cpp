#include "parallel/communicator.hpp"

#include <algorithm>
#include <boost/mpi/collectives/all_gather.hpp>
#include <boost/mpi/collectives/all_reduce.hpp>
#include <boost/mpi/collectives/broadcast.hpp>
#include <boost/mpi/communicator.hpp>
#include <chrono>
#include <cstdlib>
#include <limits>
#include <numeric>
#include <thread>

#include "base/error.hpp"

namespace qhl {
namespace {

namespace mpi = boost::mpi;

constexpr int kStreamTag = 1;
constexpr int kParcelTag = 2;
constexpr std::size_t kMostInFlight = 8;

// An MPI failure strikes one rank, so it is not an Error, which all ranks share.
void check(int code, const char* routine) {
  if (code != MPI_SUCCESS) throw mpi::exception(routine, code);
}

int narrow(std::size_t count) {
  if (count > std::numeric_limits<int>::max())
    throw std::length_error("a message is too long for MPI");
  return static_cast<int>(count);
}

void add_sums(void* in, void* in_out, int* count, MPI_Datatype* /*type*/) {
  for (int i = 0; i < *count; ++i) {
    static_cast<ExactSum*>(in_out)[i].add(static_cast<const ExactSum*>(in)[i]);
  }
}

struct SumReduction {
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Op operation = MPI_OP_NULL;
  SumReduction() {
    check(MPI_Type_contiguous(sizeof(ExactSum) / 8, MPI_INT64_T, &type), "MPI_Type_contiguous");
    check(MPI_Type_commit(&type), "MPI_Type_commit");
    check(MPI_Op_create(add_sums, 1, &operation), "MPI_Op_create");
  }
};

// A failure as text: its code in the first byte, then its message. Success has the code 0.
std::string attempt(const std::function<std::string()>& action) {
  const auto failure = [](Fault fault, const char* message) {
    return static_cast<char>(fault) + std::string(message);
  };
  try {
    return '\0' + action();
  } catch (const Error& error) {
    return failure(error.fault(), error.what());
  } catch (const std::bad_alloc&) {
    return failure(Fault::internal, "out of memory; `qhl check` tells what a job needs");
  } catch (const std::exception& error) {
    return failure(Fault::internal, error.what());
  }
}

std::string result_of(const std::string& attempted) {
  if (attempted[0] != '\0') throw Error(static_cast<Fault>(attempted[0]), attempted.substr(1));
  return attempted.substr(1);
}

bool under_launcher() {
  constexpr std::array kMarks = {
      "OMPI_COMM_WORLD_SIZE", "PMIX_RANK",   "PMI_RANK",    "PMI_FD",
      "SLURM_STEP_ID",        "ALPS_APP_PE", "PALS_RANKID", "FLUX_TASK_RANK"};
  return std::any_of(kMarks.begin(), kMarks.end(),
                     [](const char* name) { return std::getenv(name) != nullptr; });
}

// Boost's in-place form binds a reference to MPI_IN_PLACE, which is undefined behaviour.
template <typename T, typename Operation>
void reduce_each(const mpi::communicator& group, std::span<T> values, Operation operation) {
  if (values.empty()) return;
  const std::vector<T> own(values.begin(), values.end());
  mpi::all_reduce(group, own.data(), narrow(own.size()), values.data(), operation);
}

}  // namespace

Communicator::Communicator(MPI_Comm group)
    : Communicator(mpi::communicator(group, mpi::comm_duplicate)) {}

Communicator::Communicator(const mpi::communicator& group)
    : group_(std::make_shared<mpi::communicator>(group)),
      rank_(group.rank()),
      size_(group.size()) {}

void Communicator::count(std::size_t bytes) const {
  ++traffic_->collectives;
  traffic_->collective_bytes += bytes;
}

std::vector<double> Communicator::sum(std::vector<ExactSum> sums) const {
  count(sums.size() * sizeof(ExactSum));
  if (size_ > 1) {
    static const SumReduction reduction;
    check(MPI_Allreduce(MPI_IN_PLACE, sums.data(), narrow(sums.size()), reduction.type,
                        reduction.operation, *group_),
          "MPI_Allreduce");
  }
  std::vector<double> values(sums.size());
  std::transform(sums.begin(), sums.end(), values.begin(), std::mem_fn(&ExactSum::value));
  return values;
}

std::uint64_t Communicator::sum(std::uint64_t value) const {
  sum({&value, 1});
  return value;
}

void Communicator::sum(std::span<std::uint64_t> values) const {
  count(values.size_bytes());
  if (size_ == 1) return;
  // Only the typed one maps to MPI_SUM.
  const std::plus<std::uint64_t> add;
  reduce_each(*group_, values, add);
}

double Communicator::max(double value) const {
  max({&value, 1});
  return value;
}

void Communicator::max(std::span<double> values) const {
  count(values.size_bytes());
  if (size_ == 1) return;
  reduce_each(*group_, values, mpi::maximum<double>());
}

std::uint64_t Communicator::sum_before(std::uint64_t value) const {
  count(sizeof(value));
  std::uint64_t before = 0;
  if (size_ > 1)
    check(MPI_Exscan(&value, &before, 1, MPI_UINT64_T, MPI_SUM, *group_), "MPI_Exscan");
  return is_root() ? 0 : before;
}

void Communicator::merge(std::span<double> values) const {
  count(values.size_bytes());
  if (size_ == 1) return;
  check(MPI_Allreduce(MPI_IN_PLACE, values.data(), narrow(values.size()), MPI_UINT64_T, MPI_BOR,
                      *group_),
        "MPI_Allreduce");
}

void Communicator::broadcast(std::string& text, int from) const {
  std::uint64_t length = text.size();
  if (size_ > 1) mpi::broadcast(*group_, length, from);
  count(sizeof(length));
  count(length);
  text.resize(length);
  constexpr std::size_t kPiece = std::size_t{1} << 30;
  for (std::size_t done = 0; size_ > 1 && done < length; done += kPiece) {
    mpi::broadcast(*group_, text.data() + done, narrow(std::min(kPiece, length - done)), from);
  }
}

std::vector<std::string> Communicator::gather_all(const std::string& text) const {
  count(sizeof(int));
  count(text.size());
  if (size_ == 1) return {text};
  std::vector<int> lengths(size_);
  mpi::all_gather(*group_, narrow(text.size()), lengths.data());
  std::string joined(narrow(std::accumulate(lengths.begin(), lengths.end(), std::size_t{0})), '\0');
  std::vector<int> offsets(size_);
  std::exclusive_scan(lengths.begin(), lengths.end(), offsets.begin(), 0);
  check(MPI_Allgatherv(text.data(), lengths[rank_], MPI_CHAR, joined.data(), lengths.data(),
                       offsets.data(), MPI_CHAR, *group_),
        "MPI_Allgatherv");
  std::vector<std::string> texts(size_);
  for (int r = 0; r < size_; ++r) texts[r] = joined.substr(offsets[r], lengths[r]);
  return texts;
}

Communicator Communicator::split(int colour) const {
  return size_ > 1 ? Communicator(group_->split(colour)) : Communicator();
}

int Communicator::ranks_on_node() const {
  if (size_ == 1) return 1;
  MPI_Comm node = MPI_COMM_NULL;
  check(MPI_Comm_split_type(*group_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node),
        "MPI_Comm_split_type");
  return mpi::communicator(node, mpi::comm_take_ownership).size();
}

void Communicator::agree(const std::function<void()>& action) const {
  std::string attempted = attempt([&] {
    action();
    return std::string();
  });
  const int failed = size_ - static_cast<int>(max(attempted[0] == '\0' ? 0 : size_ - rank_));
  if (failed == size_) return;
  broadcast(attempted, failed);
  result_of(attempted);
}

std::string Communicator::from_root(const std::function<std::string()>& action) const {
  std::string attempted = is_root() ? attempt(action) : std::string();
  broadcast(attempted);
  return result_of(attempted);
}

void Communicator::on_root(const std::function<void()>& action) const {
  agree([&] {
    if (is_root()) action();
  });
}

void Communicator::send(int to, std::span<const double> values) const {
  ++traffic_->messages;
  traffic_->message_bytes += values.size_bytes();
  // Synchronous, so that many senders cannot pile their data up in the receiver's buffers.
  check(MPI_Ssend(values.data(), narrow(values.size()), MPI_DOUBLE, to, kStreamTag, *group_),
        "MPI_Ssend");
}

void Communicator::receive(int from, std::span<double> values) const {
  group_->recv(from, kStreamTag, values.data(), narrow(values.size()));
}

Exchange::Exchange(Communicator ranks, Receiver receiver)
    : ranks_(std::move(ranks)), receiver_(std::move(receiver)) {}

void Exchange::send(int to, std::vector<double> parcel) {
  while (flights_.size() >= kMostInFlight) progress();
  ++ranks_.traffic().messages;
  ranks_.traffic().message_bytes += parcel.size() * sizeof(double);
  Flight& flight = flights_.emplace_back(Flight{MPI_REQUEST_NULL, std::move(parcel)});
  check(MPI_Isend(flight.parcel.data(), narrow(flight.parcel.size()), MPI_DOUBLE, to, kParcelTag,
                  *ranks_.group_, &flight.request),
        "MPI_Isend");
}

void Exchange::finish(const std::function<bool()>& complete) {
  while (!flights_.empty() || !complete()) progress();
}

void Exchange::progress() {
  const mpi::communicator& group = *ranks_.group_;
  if (const auto status = group.iprobe(mpi::any_source, kParcelTag)) {
    inbox_.resize(status->count<double>().value());
    group.recv(status->source(), kParcelTag, inbox_.data(), narrow(inbox_.size()));
    receiver_(inbox_);
  }
  for (Flight& flight : flights_) {
    int done = 0;
    check(MPI_Test(&flight.request, &done, MPI_STATUS_IGNORE), "MPI_Test");
  }
  std::erase_if(flights_, [](const Flight& flight) { return flight.request == MPI_REQUEST_NULL; });
}

Session::Session() : launched_(under_launcher()) {
  if (!launched_) return;
  check(MPI_Init(nullptr, nullptr), "MPI_Init");
  world_ = Communicator(MPI_COMM_WORLD);
}

Session::~Session() {
  world_ = Communicator();
  if (launched_) MPI_Finalize();
}

bool Session::all_arrive(double seconds) const {
  if (world_.size() == 1) return true;
  // The engine only uses duplicates of MPI_COMM_WORLD, so this cannot match one of its calls.
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration<double>(seconds);
  int done = 0;
  while (MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0 &&
         std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return done != 0;
}

void Session::abort(int code) const {
  if (launched_) MPI_Abort(MPI_COMM_WORLD, code);
  std::_Exit(code);
}

}  // namespace qhl
