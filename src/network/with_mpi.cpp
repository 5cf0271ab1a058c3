#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "base/refuse.h"
#include "base/stopwatch.h"
#include "network/ranks.h"
#include "wbary/network/mpi.h"

namespace wbary {
namespace {

/// MPI counts are `int`, so long arrays go in pieces.
template <class T, class Visit>
void in_pieces(std::span<T> values, const Visit& visit) {
  constexpr std::size_t kPiece = std::size_t{1} << 27;
  for (std::size_t first = 0; first < values.size(); first += kPiece)
    visit(values.data() + first, static_cast<int>(std::min(kPiece, values.size() - first)));
}

class MpiHandle final : public Communicator::Handle {
 public:
  using Messages = std::span<const Communicator::Message>;

  /// Takes `own` over.
  explicit MpiHandle(MPI_Comm own, std::shared_ptr<double> waiting = std::make_shared<double>())
      : comm_(own), waiting_(std::move(waiting)) {
    MPI_Comm_set_errhandler(comm_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(comm_, &rank_);
    MPI_Comm_size(comm_, &size_);
  }
  MpiHandle(const MpiHandle&) = delete;
  MpiHandle& operator=(const MpiHandle&) = delete;
  ~MpiHandle() override {
    int finalized = 0;
    MPI_Finalized(&finalized);
    if (finalized == 0) MPI_Comm_free(&comm_);
  }

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  double seconds_waiting() const override { return *waiting_; }

  void reduce(std::span<double> values, Operation operation) override {
    const ScopeTimer timer(*waiting_);
    in_pieces(values, [&](double* data, int count) {
      MPI_Allreduce(MPI_IN_PLACE, data, count, MPI_DOUBLE,
                    operation == Operation::kSum ? MPI_SUM : MPI_MAX, comm_);
    });
  }

  void broadcast(std::span<std::byte> bytes, int root) override {
    in_pieces(bytes,
              [&](std::byte* data, int count) { MPI_Bcast(data, count, MPI_BYTE, root, comm_); });
  }

  void start(Messages sends, Messages receives) override {
    const ScopeTimer timer(*waiting_);
    for (const Communicator::Message& message : receives) {
      in_pieces(message.values, [&](double* data, int count) {
        MPI_Irecv(data, count, MPI_DOUBLE, message.peer, 0, comm_, &requests_.emplace_back());
      });
    }
    for (const Communicator::Message& message : sends) {
      in_pieces(message.values, [&](double* data, int count) {
        MPI_Isend(data, count, MPI_DOUBLE, message.peer, 0, comm_, &requests_.emplace_back());
      });
    }
  }

  void finish() override {
    if (requests_.empty()) return;
    const ScopeTimer timer(*waiting_);
    MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
    requests_.clear();
  }

  std::shared_ptr<Handle> split(int group) override {
    MPI_Comm part = MPI_COMM_NULL;
    MPI_Comm_split(comm_, group, rank_, &part);
    return std::make_shared<MpiHandle>(part, waiting_);
  }

  std::shared_ptr<Handle> on_host() override {
    if (!host_) {
      MPI_Comm host = MPI_COMM_NULL;
      MPI_Comm_split_type(comm_, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &host);
      host_ = std::make_shared<MpiHandle>(host, waiting_);
    }
    return host_;
  }

 private:
  MPI_Comm comm_;
  int rank_ = 0;
  int size_ = 1;
  std::shared_ptr<double> waiting_;  ///< It is shared with the communicators that are split off.
  std::vector<MPI_Request> requests_;
  std::shared_ptr<Handle> host_;
};

}  // namespace

Communicator from_mpi(MPI_Comm comm) {
  MPI_Comm own = MPI_COMM_NULL;
  MPI_Comm_dup(comm, &own);
  return Communicator(std::make_shared<MpiHandle>(own));
}

Communicator from_fortran(int handle) {
  int initialized = 0;
  MPI_Initialized(&initialized);
  if (initialized == 0)
    refuse("MPI is not running, or the communicator is of another MPI than wbary was built with");
  return from_mpi(MPI_Comm_f2c(handle));
}

Communicator start_mpi() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  return from_mpi(MPI_COMM_WORLD);
}

void finish_mpi(Communicator& world) {
  // A launcher kills the job when one rank exits with an error, so none may leave early.
  MPI_Barrier(MPI_COMM_WORLD);
  world = {};
  MPI_Finalize();
}

void abort_mpi(int exit_code) { MPI_Abort(MPI_COMM_WORLD, exit_code); }

std::string advice_on_launcher() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  const std::string_view library(text.data());
  return fmt::format(
      "this wbary was built with {}; use that MPI's mpirun, or srun with a matching --mpi",
      library.substr(0, library.find_first_of(",\n")));
}

}  // namespace wbary
