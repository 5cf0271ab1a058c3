// A job of the program on so many ranks, with every stretch of work between two calls of MPI timed.
//   record TRACE RANKS ARGUMENT...
// The linker sends some of the library's calls through the wrappers here.
#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <iostream>

#include "cli/command_line.h"
#include "geometry/grid/separable.h"
#include "jobs/config.h"
#include "jobs/job.h"
#include "problem/pair.h"
#include "recorder.h"
#include "series/series.h"
#include "wbary/network/mpi.h"

namespace wbary::simulation {
namespace {

/// Not for `distances`, whose ranks each have other pairs, so that no stretch is like another's.
bool cuts_stretches = true;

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

/// For HDF5, whose own calls for memory are not wrapped.
void touch_heap() {
  constexpr std::size_t kBytes = std::size_t{16} << 20;
  if (Ranks::get().running() == 0) std::free(touched(std::malloc(kBytes), kBytes));
}

void run(int argc, const char* const* argv) {
  Recorder& recorder = Recorder::here();
  cli::CommandLine line = cli::parse_command_line(argc - 2, argv + 2);
  if (!line.settings) throw InputError(line.message);
  const Communicator comm = from_mpi(MPI_COMM_WORLD);
  jobs::read_config(*line.settings, comm);
  const auto print = [](auto /*stream*/, std::string_view text) { std::cout << text << std::endl; };
  jobs::Stopping stopping;
  jobs::Job job{jobs::request_of(std::move(*line.settings)), comm,
                jobs::Console(comm, jobs::Console::Detail::kAll, print), stopping};
  const bool is_distances = job.request.command() == jobs::kDistances;
  cuts_stretches = !is_distances;
  bool has_begun = false;
  job.watch_seconds = 1e9;
  job.watch = [&](const Progress& /*progress*/) {
    if (is_distances && !std::exchange(has_begun, true)) recorder.mark(Call::kSolveBegins);
    return false;
  };
  if (const int code = jobs::run_job(job, comm.size()); code != 0) std::exit(code);
  recorder.mark(Call::kExit);
  Meter::get().stop();
  Ranks::get().meet(Ranks::get().world(), nullptr, [](const auto& /*offers*/) {});
  recorder.write(argv[1]);
}

}  // namespace

#define WBARY_WRAP(name) __asm__("__wrap_" name)
std::chrono::steady_clock::time_point now() WBARY_WRAP("_ZNSt6chrono3_V212steady_clock3nowEv");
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

// The constructor of Sweep, with which each product with a grid's kernel begins.
void sweep(void* self, const SeparableCost& cost, const void* axes, void* work,
           std::optional<std::size_t> room) WBARY_WRAP(WBARY_SWEEP);
void real_sweep(void* self, const SeparableCost& cost, const void* axes, void* work,
                std::optional<std::size_t> room) __asm__("__real_" WBARY_SWEEP);

void sweep(void* self, const SeparableCost& cost, const void* axes, void* work,
           std::optional<std::size_t> room) {
  if (cuts_stretches) Recorder::here().count_cells(cost.size());
  real_sweep(self, cost, axes, work, room);
}

// The wait for the disk is charged by the bytes that were written.
int synchronize(int /*file*/) WBARY_WRAP("fsync");
int synchronize(int /*file*/) { return 0; }

// The real clock runs on while the other ranks have their turns, so the program's stands still.
// Nothing that a rank does then depends on the time.
std::chrono::steady_clock::time_point now() { return {}; }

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

BarycenterResult solve(Series* series, const BarycenterOptions& options, const SeriesHooks& hooks) {
  Recorder::here().mark(Call::kSolveBegins);
  BarycenterResult result = real_solve(series, options, hooks);
  Recorder::here().mark(Call::kSolveEnds);
  touch_heap();
  return result;
}

}  // namespace wbary::simulation

int main(int argc, char** argv) {
  if (argc < 4) return 2;
  wbary::simulation::Ranks::get().run(std::stoi(argv[2]),
                                      [&] { wbary::simulation::run(argc, argv); });
  return 0;
}
