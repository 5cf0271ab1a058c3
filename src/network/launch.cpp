#include "network/launch.h"

#include <cstdlib>

#include "wbary/network/mpi.h"

namespace wbary {

int Launch::launcher_rank() {
  // SLURM_PROCID is not among these: it is also set in a batch script, where nothing was launched.
  for (const char* name :
       {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK"}) {
    if (const char* value = std::getenv(name))
      return static_cast<int>(std::strtol(value, nullptr, 10));
  }
  const char* tasks = std::getenv("SLURM_STEP_NUM_TASKS");
  const char* rank = std::getenv("SLURM_PROCID");
  if (tasks == nullptr || rank == nullptr || std::strtol(tasks, nullptr, 10) < 2) return -1;
  return static_cast<int>(std::strtol(rank, nullptr, 10));
}

Launch::Launch() : started_(launcher_rank() >= 0) {
  if (!started_) return;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  world_ = from_mpi(MPI_COMM_WORLD);
}

Launch::~Launch() {
  if (!started_) return;
  // A launcher kills the job when one rank exits with an error, so none may leave early.
  MPI_Barrier(MPI_COMM_WORLD);
  world_ = {};
  MPI_Finalize();
}

void Launch::abort_others(int exit_code) const {
  if (world_.size() > 1) MPI_Abort(MPI_COMM_WORLD, exit_code);
}

}  // namespace wbary
