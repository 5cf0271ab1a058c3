// Under SimGrid, the program's stopwatches must read the simulated time. tools/simulate has the
// linker send their calls here.
#include <mpi.h>

#include <chrono>

std::chrono::steady_clock::time_point simulated_now() asm(
    "__wrap__ZNSt6chrono3_V212steady_clock3nowEv");

std::chrono::steady_clock::time_point simulated_now() {
  using Clock = std::chrono::steady_clock;
  return Clock::time_point(
      std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(MPI_Wtime())));
}
