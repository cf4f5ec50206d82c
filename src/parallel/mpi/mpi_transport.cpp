// MPI's own interface, because a wrapper such as Boost.MPI must be built anew for each MPI.
#include "parallel/mpi/mpi_transport.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "parallel/transport.hpp"

namespace qhl {
namespace {

constexpr int kStreamTag = 1;
constexpr int kParcelTag = 2;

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
    check_mpi(MPI_Type_contiguous(sizeof(ExactSum) / 8, MPI_INT64_T, &type), "MPI_Type_contiguous");
    check_mpi(MPI_Type_commit(&type), "MPI_Type_commit");
    check_mpi(MPI_Op_create(add_sums, 1, &operation), "MPI_Op_create");
  }
};

class MpiTransport final : public Transport {
 public:
  // It owns the group.
  explicit MpiTransport(MPI_Comm group) : group_(group) {
    // By default MPI would end the job itself, with an exit code of its choice.
    check_mpi(MPI_Comm_set_errhandler(group_, MPI_ERRORS_RETURN), "MPI_Comm_set_errhandler");
    check_mpi(MPI_Comm_rank(group_, &rank_), "MPI_Comm_rank");
    check_mpi(MPI_Comm_size(group_, &size_), "MPI_Comm_size");
  }
  MpiTransport(const MpiTransport&) = delete;
  MpiTransport& operator=(const MpiTransport&) = delete;
  ~MpiTransport() override {
    int finalized = 0;
    if (MPI_Finalized(&finalized) == MPI_SUCCESS && finalized == 0) MPI_Comm_free(&group_);
  }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }

  void sum(std::span<ExactSum> sums) override {
    static const SumReduction reduction;
    reduce(sums, reduction.type, reduction.operation);
  }
  void sum(std::span<std::uint64_t> values) override { reduce(values, MPI_UINT64_T, MPI_SUM); }
  void max(std::span<double> values) override { reduce(values, MPI_DOUBLE, MPI_MAX); }
  void merge(std::span<double> values) override { reduce(values, MPI_UINT64_T, MPI_BOR); }

  std::uint64_t sum_before(std::uint64_t value) override {
    std::uint64_t before = 0;
    check_mpi(MPI_Exscan(&value, &before, 1, MPI_UINT64_T, MPI_SUM, group_), "MPI_Exscan");
    return before;
  }

  void broadcast(std::string& text, int from) override {
    std::uint64_t length = text.size();
    check_mpi(MPI_Bcast(&length, 1, MPI_UINT64_T, from, group_), "MPI_Bcast");
    text.resize(length);
    constexpr std::size_t kPiece = std::size_t{1} << 30;  // counts are ints
    for (std::size_t done = 0; done < length; done += kPiece) {
      check_mpi(MPI_Bcast(text.data() + done, narrow(std::min(kPiece, length - done)), MPI_CHAR,
                          from, group_),
                "MPI_Bcast");
    }
  }

  std::vector<std::string> gather_all(const std::string& text) override {
    const int length = narrow(text.size());
    std::vector<int> lengths(size_);
    check_mpi(MPI_Allgather(&length, 1, MPI_INT, lengths.data(), 1, MPI_INT, group_),
              "MPI_Allgather");
    std::string joined(narrow(std::accumulate(lengths.begin(), lengths.end(), std::size_t{0})),
                       '\0');
    std::vector<int> offsets(size_);
    std::exclusive_scan(lengths.begin(), lengths.end(), offsets.begin(), 0);
    check_mpi(MPI_Allgatherv(text.data(), length, MPI_CHAR, joined.data(), lengths.data(),
                             offsets.data(), MPI_CHAR, group_),
              "MPI_Allgatherv");
    std::vector<std::string> texts(size_);
    for (int r = 0; r < size_; ++r) texts[r] = joined.substr(offsets[r], lengths[r]);
    return texts;
  }

  std::shared_ptr<Transport> split(int colour) override {
    MPI_Comm part = MPI_COMM_NULL;
    check_mpi(MPI_Comm_split(group_, colour, rank_, &part), "MPI_Comm_split");
    return std::make_shared<MpiTransport>(part);
  }

  int ranks_on_node() override {
    MPI_Comm node = MPI_COMM_NULL;
    check_mpi(MPI_Comm_split_type(group_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node),
              "MPI_Comm_split_type");
    return MpiTransport(node).size();
  }

  // Synchronous, so that many senders cannot pile their data up in the receiver's buffers.
  void send(int to, std::span<const double> values) override {
    check_mpi(MPI_Ssend(values.data(), narrow(values.size()), MPI_DOUBLE, to, kStreamTag, group_),
              "MPI_Ssend");
  }
  void receive(int from, std::span<double> values) override { take(from, kStreamTag, values); }

  void post(int to, std::vector<double> parcel) override {
    Flight& flight = flights_.emplace_back(Flight{MPI_REQUEST_NULL, std::move(parcel)});
    check_mpi(MPI_Isend(flight.parcel.data(), narrow(flight.parcel.size()), MPI_DOUBLE, to,
                        kParcelTag, group_, &flight.request),
              "MPI_Isend");
  }

  std::size_t in_flight() override {
    for (Flight& flight : flights_) {
      int done = 0;
      check_mpi(MPI_Test(&flight.request, &done, MPI_STATUS_IGNORE), "MPI_Test");
    }
    std::erase_if(flights_,
                  [](const Flight& flight) { return flight.request == MPI_REQUEST_NULL; });
    return flights_.size();
  }

  bool collect(std::vector<double>& parcel) override {
    int found = 0;
    MPI_Status status;
    check_mpi(MPI_Iprobe(MPI_ANY_SOURCE, kParcelTag, group_, &found, &status), "MPI_Iprobe");
    if (found == 0) return false;
    int count = 0;
    check_mpi(MPI_Get_count(&status, MPI_DOUBLE, &count), "MPI_Get_count");
    parcel.resize(count);
    take(status.MPI_SOURCE, kParcelTag, parcel);
    return true;
  }

 private:
  struct Flight {
    MPI_Request request;
    std::vector<double> parcel;
  };

  template <typename T>
  void reduce(std::span<T> values, MPI_Datatype type, MPI_Op operation) {
    if (values.empty()) return;
    check_mpi(
        MPI_Allreduce(MPI_IN_PLACE, values.data(), narrow(values.size()), type, operation, group_),
        "MPI_Allreduce");
  }

  void take(int from, int tag, std::span<double> values) {
    check_mpi(MPI_Recv(values.data(), narrow(values.size()), MPI_DOUBLE, from, tag, group_,
                       MPI_STATUS_IGNORE),
              "MPI_Recv");
  }

  MPI_Comm group_;
  int rank_ = 0;
  int size_ = 1;
  std::vector<Flight> flights_;
};

}  // namespace

void check_mpi(int code, const char* routine) {
  if (code == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  throw std::runtime_error(std::string(routine) + ": " + text.data());
}

Communicator duplicate(MPI_Comm group) {
  MPI_Comm copy = MPI_COMM_NULL;
  check_mpi(MPI_Comm_dup(group, &copy), "MPI_Comm_dup");
  return Communicator(std::make_shared<MpiTransport>(copy));
}

}  // namespace qhl
