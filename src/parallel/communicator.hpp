#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "parallel/exact_sum.hpp"

namespace qhl {

class Transport;

/// What one rank has handed to MPI. Counted on a single rank too, for cost models.
struct Traffic {
  std::uint64_t collectives = 0;
  std::uint64_t collective_bytes = 0;
  std::uint64_t messages = 0;
  std::uint64_t message_bytes = 0;
};

/// A group of ranks, and what the engine does with it. Calls are collective unless they say
/// otherwise, and every result has the same bits on every rank. Copies share the group.
class Communicator {
 public:
  /// This process alone. It works without MPI.
  Communicator() = default;
  explicit Communicator(std::shared_ptr<Transport> group);

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool is_root() const { return rank_ == 0; }
  [[nodiscard]] Traffic& traffic() const { return *traffic_; }

  [[nodiscard]] std::vector<double> sum(std::vector<ExactSum> sums) const;
  [[nodiscard]] std::uint64_t sum(std::uint64_t value) const;
  void sum(std::span<std::uint64_t> values) const;
  [[nodiscard]] double max(double value) const;
  void max(std::span<double> values) const;
  /// The sum over all lower ranks.
  [[nodiscard]] std::uint64_t sum_before(std::uint64_t value) const;
  /// Each entry was set by at most one rank and is +0.0 on the others; now all ranks have all.
  void merge(std::span<double> values) const;
  void broadcast(std::string& text, int from = 0) const;
  /// Every rank's text, by rank.
  [[nodiscard]] std::vector<std::string> gather_all(const std::string& text) const;

  /// The ranks that give the same colour, in their order.
  [[nodiscard]] Communicator split(int colour) const;
  /// How many ranks share this rank's memory.
  [[nodiscard]] int ranks_on_node() const;

  /// Runs `action`, which must not be collective. If it throws on any rank, every rank throws the
  /// failure of the lowest such rank as an Error.
  void agree(const std::function<void()>& action) const;
  /// Runs `action` on rank 0 and gives its result, or its failure, to every rank.
  [[nodiscard]] std::string from_root(const std::function<std::string()>& action) const;
  void on_root(const std::function<void()>& action) const;

  /// Between two ranks; not collective. The receiver gives the size.
  void send(int to, std::span<const double> values) const;
  void receive(int from, std::span<double> values) const;

 private:
  friend class Exchange;
  void count(std::size_t bytes) const;

  std::shared_ptr<Transport> group_;
  std::shared_ptr<Traffic> traffic_ = std::make_shared<Traffic>();
  int rank_ = 0;
  int size_ = 1;
};

/// Delivers parcels between ranks, in any order, with a bounded number in flight. A collective call
/// must separate one Exchange from the next.
class Exchange {
 public:
  using Receiver = std::function<void(std::span<const double>)>;
  Exchange(Communicator ranks, Receiver receiver);
  /// May receive parcels while it waits for room.
  void send(int to, std::vector<double> parcel);
  /// Receives until `complete` holds and this rank's parcels have left.
  void finish(const std::function<bool()>& complete);

 private:
  [[nodiscard]] std::size_t in_flight() const;
  void progress();

  Communicator ranks_;
  Receiver receiver_;
  std::vector<double> inbox_;
};

}  // namespace qhl
