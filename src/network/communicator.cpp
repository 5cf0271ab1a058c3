#include "wbary/network/communicator.h"

#include <algorithm>
#include <exception>
#include <new>
#include <numeric>
#include <utility>

#include "base/abandon.h"
#include "base/machine.h"
#include "base/refuse.h"
#include "base/stopwatch.h"
#include "network/root.h"
#include "wbary/error.h"
#include "wbary/network/mpi.h"

namespace wbary {

struct Communicator::Handle {
  /// Takes `own` over.
  explicit Handle(MPI_Comm own, std::shared_ptr<double> clock = std::make_shared<double>())
      : comm(own), waiting(std::move(clock)) {
    MPI_Comm_set_errhandler(comm, MPI_ERRORS_ARE_FATAL);
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    int finalized = 0;
    MPI_Finalized(&finalized);
    if (finalized == 0) MPI_Comm_free(&comm);
  }

  MPI_Comm comm;
  std::shared_ptr<double> waiting;
  std::vector<MPI_Request> requests;
  std::shared_ptr<Handle> host;  ///< Once it has been asked for.
};

namespace {

/// MPI counts are `int`, so long arrays go in pieces.
template <class T, class Visit>
void in_pieces(std::span<T> values, const Visit& visit) {
  constexpr std::size_t kPiece = std::size_t{1} << 27;
  for (std::size_t first = 0; first < values.size(); first += kPiece) {
    visit(values.data() + first, static_cast<int>(std::min(kPiece, values.size() - first)));
  }
}

void reduce(Communicator::Handle& handle, std::span<double> values, MPI_Op op) {
  const ScopeTimer timer(*handle.waiting);
  in_pieces(values, [&](double* data, int count) {
    MPI_Allreduce(MPI_IN_PLACE, data, count, MPI_DOUBLE, op, handle.comm);
  });
}

}  // namespace

Communicator from_mpi(MPI_Comm comm) {
  MPI_Comm own = MPI_COMM_NULL;
  MPI_Comm_dup(comm, &own);
  return Communicator(std::make_shared<Communicator::Handle>(own));
}

Communicator from_fortran(int handle) {
  int initialized = 0;
  MPI_Initialized(&initialized);
  if (initialized == 0)
    throw InputError(
        "MPI is not running, or the communicator is of another MPI than wbary was built with");
  return from_mpi(MPI_Comm_f2c(handle));
}

Communicator::Communicator(std::shared_ptr<Handle> handle) : handle_(std::move(handle)) {
  MPI_Comm_rank(handle_->comm, &rank_);
  MPI_Comm_size(handle_->comm, &size_);
}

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
  if (size_ > 1) reduce(*handle_, values, MPI_SUM);
}

void Communicator::max(std::span<double> values) const {
  if (size_ > 1) reduce(*handle_, values, MPI_MAX);
}

double Communicator::max(double value) const {
  max(std::span(&value, 1));
  return value;
}

void Communicator::broadcast_bytes(std::span<std::byte> bytes, int root) const {
  if (size_ == 1) return;
  in_pieces(bytes, [&](std::byte* data, int count) {
    MPI_Bcast(data, count, MPI_BYTE, root, handle_->comm);
  });
}

void Communicator::send(Message message) const { exchange({&message, 1}, {}); }
void Communicator::receive(Message message) const { exchange({}, {&message, 1}); }

void Communicator::exchange(std::span<const Message> sends,
                            std::span<const Message> receives) const {
  start(sends, receives);
  finish();
}

void Communicator::start(std::span<const Message> sends, std::span<const Message> receives) const {
  if (sends.empty() && receives.empty()) return;
  const ScopeTimer timer(*handle_->waiting);
  std::vector<MPI_Request>& requests = handle_->requests;
  MPI_Comm comm = handle_->comm;
  for (const Message& message : receives) {
    in_pieces(message.values, [&](double* data, int count) {
      MPI_Irecv(data, count, MPI_DOUBLE, message.peer, 0, comm, &requests.emplace_back());
    });
  }
  for (const Message& message : sends) {
    in_pieces(message.values, [&](double* data, int count) {
      MPI_Isend(data, count, MPI_DOUBLE, message.peer, 0, comm, &requests.emplace_back());
    });
  }
}

void Communicator::finish() const {
  if (!handle_) return;
  std::vector<MPI_Request>& requests = handle_->requests;
  if (requests.empty()) return;
  const ScopeTimer timer(*handle_->waiting);
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  requests.clear();
}

Communicator Communicator::split(int group) const {
  if (size_ == 1) return *this;
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(handle_->comm, group, rank_, &part);
  return Communicator(std::make_shared<Handle>(part, handle_->waiting));
}

Communicator Communicator::neighbours_on_host() const {
  if (size_ == 1) return *this;
  if (!handle_->host) {
    MPI_Comm host = MPI_COMM_NULL;
    MPI_Comm_split_type(handle_->comm, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &host);
    handle_->host = std::make_shared<Handle>(host, handle_->waiting);
  }
  return Communicator(handle_->host);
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

double Communicator::seconds_waiting() const { return handle_ ? *handle_->waiting : 0; }

}  // namespace wbary
