#include "parallel/communicator.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "parallel/transport.hpp"

namespace qhl {
namespace {

constexpr std::size_t kMostInFlight = 8;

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

}  // namespace

Communicator::Communicator(std::shared_ptr<Transport> group)
    : group_(std::move(group)), rank_(group_->rank()), size_(group_->size()) {}

void Communicator::count(std::size_t bytes) const {
  ++traffic_->collectives;
  traffic_->collective_bytes += bytes;
}

std::vector<double> Communicator::sum(std::vector<ExactSum> sums) const {
  count(sums.size() * sizeof(ExactSum));
  if (size_ > 1) group_->sum(sums);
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
  if (size_ > 1) group_->sum(values);
}

double Communicator::max(double value) const {
  max({&value, 1});
  return value;
}

void Communicator::max(std::span<double> values) const {
  count(values.size_bytes());
  if (size_ > 1) group_->max(values);
}

std::uint64_t Communicator::sum_before(std::uint64_t value) const {
  count(sizeof(value));
  const std::uint64_t before = size_ > 1 ? group_->sum_before(value) : 0;
  return is_root() ? 0 : before;
}

void Communicator::merge(std::span<double> values) const {
  count(values.size_bytes());
  if (size_ > 1) group_->merge(values);
}

void Communicator::broadcast(std::string& text, int from) const {
  if (size_ > 1) group_->broadcast(text, from);
  count(sizeof(std::uint64_t));  // its length
  count(text.size());
}

std::vector<std::string> Communicator::gather_all(const std::string& text) const {
  count(sizeof(int));  // its length
  count(text.size());
  return size_ > 1 ? group_->gather_all(text) : std::vector{text};
}

Communicator Communicator::split(int colour) const {
  return size_ > 1 ? Communicator(group_->split(colour)) : Communicator();
}

int Communicator::ranks_on_node() const { return size_ > 1 ? group_->ranks_on_node() : 1; }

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
  group_->send(to, values);
}

void Communicator::receive(int from, std::span<double> values) const {
  group_->receive(from, values);
}

Exchange::Exchange(Communicator ranks, Receiver receiver)
    : ranks_(std::move(ranks)), receiver_(std::move(receiver)) {}

void Exchange::send(int to, std::vector<double> parcel) {
  while (in_flight() >= kMostInFlight) progress();
  ++ranks_.traffic().messages;
  ranks_.traffic().message_bytes += parcel.size() * sizeof(double);
  ranks_.group_->post(to, std::move(parcel));
}

void Exchange::finish(const std::function<bool()>& complete) {
  while (in_flight() > 0 || !complete()) progress();
}

std::size_t Exchange::in_flight() const { return ranks_.group_ ? ranks_.group_->in_flight() : 0; }

void Exchange::progress() {
  if (ranks_.group_->collect(inbox_)) receiver_(inbox_);
}

}  // namespace qhl
