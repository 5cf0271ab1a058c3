// Each rank of the caller's own communicator holds one point mass on a line. Their barycenter is
// centred on the mean of the points.
#include <wbary/network/mpi.h>
#include <wbary/wbary.h>

#include <cmath>
#include <cstdio>

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  int world_rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &world_rank);
  MPI_Comm local = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, world_rank / 2, world_rank, &local);
  const wbary::Communicator comm = wbary::from_mpi(local);

  std::vector<double> measure(101);
  measure[30 + 40 * comm.rank()] = 1;
  wbary::BarycenterProblem problem;
  problem.graph = wbary::make_graph("ring", comm.size());
  problem.agents = {{measure, wbary::grid_geometry(wbary::Grid::unit({101}))}};
  wbary::BarycenterOptions options;
  options.accuracy.reg = 1e-3;
  const wbary::BarycenterResult result = wbary::solve_barycenter(problem, options, comm);

  double mean = 0;
  for (int cell = 0; cell <= 100; ++cell) mean += cell * result.barycenter[cell];
  std::printf("rank %d: centred on %.4f, optimum in [%g, %g]\n", world_rank, mean,
              result.cost_lower_bound, result.cost);
  const bool right =
      result.status == wbary::Status::kConverged && std::abs(mean - (10 + 20 * comm.size())) < 1e-4;
  MPI_Comm_free(&local);
  MPI_Finalize();
  return right ? 0 : 1;
}
