#include "wbary/network/communicator.h"

#include <algorithm>
#include <exception>
#include <new>
#include <utility>

#include "base/abandon.h"
#include "base/machine.h"
#include "base/refuse.h"
#include "network/ranks.h"
#include "wbary/error.h"

namespace wbary {

Communicator::Communicator(std::shared_ptr<Handle> handle)
    : handle_(std::move(handle)), rank_(handle_->rank()), size_(handle_->size()) {}

void Communicator::agree(const std::function<void()>& work) const {
  constexpr char kInput = 'I';
  std::string failure;  // A letter for its kind, any setting and a line end, then the message.
  try {
    work();
  } catch (const InputError& error) {
    failure = kInput + error.setting() + '\n' + error.pattern();
  } catch (const Stopped&) {
    failure = "S";
  } catch (const std::bad_alloc&) {
    failure = 'R' + out_of_memory(rank_);
  } catch (const std::exception& error) {
    failure = 'R' + std::string(error.what());
  } catch (...) {
    failure = "Ran exception of an unknown type on rank " + std::to_string(rank_);
  }
  const int culprit = size_ - static_cast<int>(max(failure.empty() ? 0.0 : size_ - rank_));
  if (culprit == size_) return;
  broadcast(failure, culprit);
  if (const std::size_t end = failure.find('\n'); failure[0] == kInput)
    throw_input_error(failure.substr(end + 1), failure.substr(1, end - 1));
  if (failure[0] == 'S') throw Stopped();
  throw RunError(failure.substr(1));
}

void Communicator::sum(std::span<double> values) const {
  if (size_ > 1) handle_->reduce(values, Handle::Operation::kSum);
}

void Communicator::max(std::span<double> values) const {
  if (size_ > 1) handle_->reduce(values, Handle::Operation::kMax);
}

double Communicator::max(double value) const {
  max(std::span(&value, 1));
  return value;
}

void Communicator::broadcast_bytes(std::span<std::byte> bytes, int root) const {
  if (size_ > 1) handle_->broadcast(bytes, root);
}

void Communicator::send(Message message) const { exchange({&message, 1}, {}); }
void Communicator::receive(Message message) const { exchange({}, {&message, 1}); }

void Communicator::exchange(std::span<const Message> sends,
                            std::span<const Message> receives) const {
  start(sends, receives);
  finish();
}

void Communicator::start(std::span<const Message> sends, std::span<const Message> receives) const {
  if (!sends.empty() || !receives.empty()) handle_->start(sends, receives);
}

void Communicator::finish() const {
  if (handle_) handle_->finish();
}

Communicator Communicator::split(int group) const {
  return size_ == 1 ? *this : Communicator(handle_->split(group));
}

Communicator Communicator::neighbours_on_host() const {
  return size_ == 1 ? *this : Communicator(handle_->on_host());
}

int Communicator::fair_threads() const {
  if (size_ == 1) return default_threads();
  // Each CPU is shared equally among the ranks of this host that may run on it.
  const std::vector<double> mine = allowed_cpus();
  std::vector<double> users = mine;
  neighbours_on_host().sum(users);
  double share = 1e-9;
  for (std::size_t cpu = 0; cpu < mine.size(); ++cpu) share += mine[cpu] > 0 ? 1 / users[cpu] : 0;
  return std::clamp(static_cast<int>(share), 1, default_threads());
}

double Communicator::seconds_waiting() const { return handle_ ? handle_->seconds_waiting() : 0; }

}  // namespace wbary
