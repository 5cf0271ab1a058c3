// The program's own jobs under SimGrid, with every stretch of work between two calls of MPI timed.
//   record TRACE ARGUMENT...
// The linker sends the library's calls of MPI, of its solver and for memory through the wrappers
// here.
#include <execinfo.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <map>

#include "base/random.h"
#include "cli/command_line.h"
#include "jobs/config.h"
#include "jobs/job.h"
#include "meter.h"
#include "problem/pair.h"
#include "series/series.h"
#include "trace.h"
#include "wbary/network/mpi.h"

extern "C" void sg_actor_sleep_for(double seconds);  // SimGrid's own.

namespace wbary::simulation {
namespace {

/// All ranks are one process, so this counts for all, and for its own reading.
double file_bytes_so_far() {
  std::ifstream counts("/proc/self/io");
  std::string name;
  double read = 0;
  double written = 0;
  counts >> name >> read >> name >> written;
  return read + written;
}

/// A virtual machine may take a hundred times as long over a page's first use as a real one does.
/// So memory is touched when it is allocated, and that is not charged.
void* touched(void* memory, std::size_t bytes) {
  constexpr std::size_t kPage = 4096;
  if (bytes < kPage / 4) return memory;
  const bool was_counting = Meter::get().stop();
  auto* const first = static_cast<volatile char*>(memory);
  for (std::size_t at = 0; at < bytes + kPage - 1; at += kPage) first[std::min(at, bytes - 1)] = 0;
  if (was_counting) Meter::get().start();
  return memory;
}

std::uint64_t call_stack() {
  std::array<void*, 16> frames{};
  backtrace(frames.data(), frames.size());
  std::uint64_t hash = 0;
  for (const void* frame : frames)
    hash = hash_combine(hash, reinterpret_cast<std::uintptr_t>(frame));
  return hash;
}

class Recorder {
 public:
  static Recorder& here() {
    static std::map<int, Recorder> ranks;
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return ranks.try_emplace(rank, rank).first->second;
  }
  explicit Recorder(int rank) : rank_(rank) { begin_stretch(); }

  /// Ends a stretch of work, makes the call, and begins the next stretch.
  template <class Body>
  int record(Call call, MPI_Comm comm, std::int64_t bytes, int peer, const Body& body) {
    Meter& meter = Meter::get();
    meter.stop();
    Event event{meter.take_paces() + std::exchange(earlier_paces_, 0),
                0,
                meter.pace(),
                0,
                bytes,
                call,
                rank_,
                communicators_[comm],
                peer};
    if (!solving_ && event.work > 1) event.file_bytes = file_bytes_so_far() - file_bytes_;
    const bool continues = !events_.empty() && events_.back().call <= Call::kReceive;
    const std::uint64_t place = hash_combine(continues ? place_ : call_stack(), bytes);
    event.kind = hash_combine(std::exchange(place_, place), place);
    events_.push_back(event);
    solving_ = call == Call::kSolveBegins || (solving_ && call != Call::kSolveEnds);
    const int code = body();
    if (!solving_) file_bytes_ = file_bytes_so_far();
    begin_stretch();
    return code;
  }
  void mark(Call call) {
    record(call, MPI_COMM_WORLD, 0, 0, [] { return 0; });
  }
  /// Now and then, lets the other ranks work.
  void take_turns() {
    if (++pairs_ % 64 != 0) return;
    Meter::get().stop();
    earlier_paces_ += Meter::get().take_paces();
    sg_actor_sleep_for(1);
    begin_stretch();
  }
  void made(MPI_Comm comm) { communicators_[comm] = ++made_; }

  void write(const char* path) const {
    std::ofstream(path, std::ios::binary | std::ios::app)
        .write(reinterpret_cast<const char*>(events_.data()),
               static_cast<std::streamsize>(events_.size() * sizeof(Event)));
  }

 private:
  static void begin_stretch() {
    Meter& meter = Meter::get();
    meter.stop();
    meter.take_paces();
    meter.start();
  }

  int rank_;
  std::vector<Event> events_;
  std::map<MPI_Comm, int> communicators_;
  int made_ = 0;
  int pairs_ = 0;
  double earlier_paces_ = 0;  ///< Of this stretch, before the others' turns.
  std::uint64_t place_ = 0;
  bool solving_ = false;
  double file_bytes_ = file_bytes_so_far();
};

template <class Body>
int record_split(MPI_Comm comm, int group, MPI_Comm* part, const Body& body) {
  Recorder& recorder = Recorder::here();
  const int code = recorder.record(Call::kSplit, comm, 0, group, body);
  recorder.made(*part);
  return code;
}

int run(int argc, const char* const* argv) {
  Recorder& recorder = Recorder::here();
  cli::CommandLine line = cli::parse_command_line(argc - 1, argv + 1);
  if (!line.settings) throw InputError(line.message);
  const Communicator comm = from_mpi(MPI_COMM_WORLD);
  jobs::read_config(*line.settings, comm);
  const auto print = [](auto /*stream*/, std::string_view text) { std::cout << text << std::endl; };
  jobs::Job job{jobs::request_of(std::move(*line.settings)), comm,
                jobs::Console(comm, jobs::Console::Detail::kAll, print), cli::stop_signalled()};
  const bool is_distances = job.request.command() == jobs::kDistances;
  bool has_begun = false;
  job.watch_seconds = 1e9;  // The real clock runs on while the other ranks have their turns.
  job.watch = [&](const Progress& /*progress*/) {
    if (is_distances && !std::exchange(has_begun, true)) recorder.mark(Call::kSolveBegins);
    return false;
  };
  const int code = jobs::run_job(job, comm.size());
  recorder.mark(Call::kExit);
  MPI_Barrier(MPI_COMM_WORLD);
  recorder.write(argv[1]);
  return code;
}

}  // namespace

// Every message of the library is of doubles, but for a broadcast's bytes.
#define WBARY_WRAP(name) __asm__("__wrap_" name)
int send(const void* data, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,
         MPI_Request* request) WBARY_WRAP("MPI_Isend");
int receive(void* data, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,
            MPI_Request* request) WBARY_WRAP("MPI_Irecv");
int wait(int count, MPI_Request* requests, MPI_Status* statuses) WBARY_WRAP("MPI_Waitall");
int reduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
    WBARY_WRAP("MPI_Allreduce");
int broadcast(void* data, int count, MPI_Datatype type, int root, MPI_Comm comm)
    WBARY_WRAP("MPI_Bcast");
int duplicate(MPI_Comm comm, MPI_Comm* part) WBARY_WRAP("MPI_Comm_dup");
int split(MPI_Comm comm, int group, int key, MPI_Comm* part) WBARY_WRAP("MPI_Comm_split");
int split_by_host(MPI_Comm comm, int type, int key, MPI_Info info, MPI_Comm* part)
    WBARY_WRAP("MPI_Comm_split_type");
void* allocate(std::size_t bytes) WBARY_WRAP("_Znwm");
void* real_allocate(std::size_t bytes) __asm__("__real__Znwm");
int allocate_aligned(void** memory, std::size_t alignment, std::size_t bytes)
    WBARY_WRAP("posix_memalign");
int advise(void* memory, std::size_t bytes, int advice) WBARY_WRAP("madvise");
int real_advise(void* memory, std::size_t bytes, int advice) __asm__("__real_madvise");
// Series::solve, whose object is its first argument.
BarycenterResult solve(Series* series, const BarycenterOptions& options, const SeriesHooks& hooks)
    WBARY_WRAP(WBARY_SOLVER);
BarycenterResult real_solve(Series* series, const BarycenterOptions& options,
                            const SeriesHooks& hooks) __asm__("__real_" WBARY_SOLVER);
// solve_pair, of which a rank of `distances` makes thousands between two calls of MPI. The ranks
// take turns meanwhile, so that the host's slow minutes fall on all of them alike.
TransportResult pair(const Space& space, const Share& share, std::size_t from, std::size_t to,
                     const TransportOptions& options) WBARY_WRAP(WBARY_PAIR);
TransportResult real_pair(const Space& space, const Share& share, std::size_t from, std::size_t to,
                          const TransportOptions& options) __asm__("__real_" WBARY_PAIR);

TransportResult pair(const Space& space, const Share& share, std::size_t from, std::size_t to,
                     const TransportOptions& options) {
  Recorder::here().take_turns();
  return real_pair(space, share, from, to, options);
}

// DistancesFile::commit, with which the root begins to write.
void commit(void* file, const void* figures, const void* warnings) WBARY_WRAP(WBARY_COMMIT);
void real_commit(void* file, const void* figures,
                 const void* warnings) __asm__("__real_" WBARY_COMMIT);

void commit(void* file, const void* figures, const void* warnings) {
  Recorder::here().mark(Call::kSolveEnds);
  real_commit(file, figures, warnings);
}

int send(const void* data, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,
         MPI_Request* request) {
  return Recorder::here().record(Call::kSend, comm, 8L * count, peer, [&] {
    return PMPI_Isend(data, count, type, peer, tag, comm, request);
  });
}

int receive(void* data, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,
            MPI_Request* request) {
  return Recorder::here().record(Call::kReceive, comm, 8L * count, peer, [&] {
    return PMPI_Irecv(data, count, type, peer, tag, comm, request);
  });
}

int wait(int count, MPI_Request* requests, MPI_Status* statuses) {
  return Recorder::here().record(Call::kWait, MPI_COMM_WORLD, 0, 0,
                                 [&] { return PMPI_Waitall(count, requests, statuses); });
}

int reduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  return Recorder::here().record(Call::kReduce, comm, 8L * count, 0,
                                 [&] { return PMPI_Allreduce(in, out, count, type, op, comm); });
}

int broadcast(void* data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  return Recorder::here().record(Call::kBroadcast, comm, count, root,
                                 [&] { return PMPI_Bcast(data, count, type, root, comm); });
}

int duplicate(MPI_Comm comm, MPI_Comm* part) {
  return record_split(comm, -1, part, [&] { return PMPI_Comm_dup(comm, part); });
}

int split(MPI_Comm comm, int group, int key, MPI_Comm* part) {
  return record_split(comm, group, part, [&] { return PMPI_Comm_split(comm, group, key, part); });
}

void* allocate(std::size_t bytes) { return touched(real_allocate(bytes), bytes); }

int allocate_aligned(void** memory, std::size_t alignment, std::size_t bytes) {
  *memory = std::aligned_alloc(alignment, (bytes + alignment - 1) / alignment * alignment);
  return *memory != nullptr && touched(*memory, bytes) != nullptr ? 0 : ENOMEM;
}

// A large Buffer asks for huge pages as soon as it is mapped, while it still holds zeros.
int advise(void* memory, std::size_t bytes, int advice) {
  const int code = real_advise(memory, bytes, advice);
  touched(memory, bytes);
  return code;
}

// Each node has one rank.
int split_by_host(MPI_Comm comm, int /*type*/, int key, MPI_Info /*info*/, MPI_Comm* part) {
  return split(comm, key, key, part);
}

BarycenterResult solve(Series* series, const BarycenterOptions& options, const SeriesHooks& hooks) {
  Recorder::here().mark(Call::kSolveBegins);
  BarycenterResult result = real_solve(series, options, hooks);
  Recorder::here().mark(Call::kSolveEnds);
  return result;
}

}  // namespace wbary::simulation

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  const int code = wbary::simulation::run(argc, argv);
  MPI_Finalize();
  return code;
}
