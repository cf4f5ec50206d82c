#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "parallel/exact_sum.hpp"

namespace qhl {

/// How two or more ranks reach each other. Only Communicator uses it, and only parallel/mpi has
/// one, so the engine builds without MPI and does not depend on which there is. A failure strikes
/// one rank, so it is a std::runtime_error and not an Error, which all ranks share.
class Transport {
 public:
  virtual ~Transport() = default;

  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;

  // These are collective, and mean what they do in Communicator.
  virtual void sum(std::span<ExactSum> sums) = 0;
  virtual void sum(std::span<std::uint64_t> values) = 0;
  virtual void max(std::span<double> values) = 0;
  virtual void merge(std::span<double> values) = 0;
  /// It means nothing on rank 0.
  virtual std::uint64_t sum_before(std::uint64_t value) = 0;
  virtual void broadcast(std::string& text, int from) = 0;
  virtual std::vector<std::string> gather_all(const std::string& text) = 0;
  virtual std::shared_ptr<Transport> split(int colour) = 0;
  virtual int ranks_on_node() = 0;

  virtual void send(int to, std::span<const double> values) = 0;
  virtual void receive(int from, std::span<double> values) = 0;

  /// Sends a parcel without waiting.
  virtual void post(int to, std::vector<double> parcel) = 0;
  /// How many of those have not yet left.
  virtual std::size_t in_flight() = 0;
  /// Takes a parcel from any rank, if one has come.
  virtual bool collect(std::vector<double>& parcel) = 0;
};

}  // namespace qhl
