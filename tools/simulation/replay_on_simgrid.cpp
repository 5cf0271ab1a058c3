// Plays a trace on SimGrid's model of a cluster, as a check of replay.cpp. It prints the same.
//   replay_on_simgrid TRACE
#include <fmt/core.h>
#include <mpi.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "trace.h"

// SimGrid's own: one charges computing, and the other's memory is never copied in a message.
extern "C" void smpi_execute_flops(double flops);
extern "C" void* smpi_shared_malloc(std::size_t size, const char* file, int line);

namespace wbary::simulation {
namespace {

constexpr double kFlopsASecond = 1e9;  // The nodes' speed, as in the platform.

void replay(const char* path) {
  // The simulated ranks are one process, and share these.
  static const std::vector<Event> all = read_events(path);
  static void* const data = smpi_shared_malloc(
      static_cast<std::size_t>(std::ranges::max(all, {}, &Event::bytes).bytes) + 8, __FILE__, 0);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  std::vector<MPI_Comm> communicators{MPI_COMM_WORLD};
  std::array<std::vector<MPI_Request>, kTags> by_tag;
  std::array<double, 3> times{};
  double work = 0;
  for (const Event& event : std::ranges::equal_range(all, rank, {}, &Event::rank)) {
    // Charging takes the simulator long, so short work between postings waits for the next call.
    work += event.work;
    if (work > 1e-6 || event.call > Call::kReceive)
      smpi_execute_flops(kFlopsASecond * std::exchange(work, 0));
    MPI_Comm comm = communicators[static_cast<std::size_t>(event.communicator)];
    const auto bytes = static_cast<int>(event.bytes);
    const auto tag = static_cast<int>(event.tag);
    std::vector<MPI_Request>& requests = by_tag.at(tag);
    switch (event.call) {
      case Call::kSend:
        MPI_Isend(data, bytes, MPI_BYTE, event.peer, tag, comm, &requests.emplace_back());
        break;
      case Call::kReceive:
        MPI_Irecv(data, bytes, MPI_BYTE, event.peer, tag, comm, &requests.emplace_back());
        break;
      case Call::kWait:
        MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
        requests.clear();
        break;
      case Call::kReduce:
        MPI_Allreduce(MPI_IN_PLACE, data, bytes / 8, MPI_DOUBLE, MPI_MAX, comm);
        break;
      case Call::kBroadcast:
        MPI_Bcast(data, bytes, MPI_BYTE, event.peer, comm);
        break;
      case Call::kSplit:
        event.peer < 0 ? MPI_Comm_dup(comm, &communicators.emplace_back())
                       : MPI_Comm_split(comm, event.peer, rank, &communicators.emplace_back());
        break;
      case Call::kSolveBegins:
        MPI_Barrier(MPI_COMM_WORLD);
        times[0] = MPI_Wtime();
        break;
      case Call::kSolveEnds:
        times[1] = MPI_Wtime();
        break;
      case Call::kExit:
        times[2] = MPI_Wtime();
        break;
      case Call::kCut:
        break;
    }
  }
  MPI_Allreduce(MPI_IN_PLACE, times.data(), times.size(), MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  if (rank == 0) fmt::print("{} {} {}\n", times[0], times[1], times[2]);
}

}  // namespace
}  // namespace wbary::simulation

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  wbary::simulation::replay(argv[1]);
  MPI_Finalize();
  return 0;
}
