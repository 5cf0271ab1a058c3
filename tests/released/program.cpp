// The C++ examples of the released manual, with the values that they leave to the reader.
#include <wbary/network/mpi.h>
#include <wbary/wbary.h>

#include <cmath>
#include <cstdio>
#include <numeric>
#include <vector>

namespace {

constexpr std::size_t kSide = 128;

bool holds(bool claim, const char* what) {
  if (!claim) std::fprintf(stderr, "wrong: %s\n", what);
  return claim;
}

/// Of a barycenter on the grid, in rows.
double mean_row(const std::vector<double>& masses) {
  double mean = 0;
  for (std::size_t row = 0; row < kSide; ++row) {
    const auto first = masses.begin() + static_cast<std::ptrdiff_t>(row * kSide);
    mean += static_cast<double>(row) * std::accumulate(first, first + kSide, 0.0);
  }
  return mean;
}

/// Four ranks hold point masses in rows 20, 40, 60 and 80 of one column.
bool examples_hold(MPI_Comm my_comm) {
  int rank = 0;
  MPI_Comm_rank(my_comm, &rank);
  std::vector<double> my_measure(kSide * kSide);
  my_measure[(20 + 20 * static_cast<std::size_t>(rank)) * kSide + 64] = 1;
  const std::vector<double> values_at_points(kSide * kSide, 3);

  const wbary::Communicator comm = wbary::from_mpi(my_comm);
  wbary::BarycenterProblem problem;
  problem.graph = wbary::make_graph("ring", comm.size());
  problem.agents = {{my_measure, wbary::grid_geometry(wbary::Grid::unit({128, 128}))}};

  wbary::BarycenterOptions options;
  options.accuracy.epsilon = 1e-4;
  const wbary::BarycenterResult result = wbary::solve_barycenter(problem, options, comm);

  wbary::BarycenterSolver solver(problem, options, comm);
  const auto first = solver.solve();
  solver.set_weights({1, 2, 1, 1});
  const auto second = solver.solve();
  const double value = solver.regularized_value();
  const std::vector<double> sent = solver.plan(0).apply(values_at_points);

  // The optimum is the variance of the rows.
  const double optimum = 500.0 / (127 * 127);
  return holds(result.status == wbary::Status::kConverged, "the status") &&
         holds(result.cost_lower_bound <= optimum && optimum <= result.cost, "the bounds") &&
         holds(std::abs(mean_row(first.barycenter) - 50) < 0.5, "the first barycenter") &&
         holds(std::abs(mean_row(second.barycenter) - 48) < 0.5, "the second barycenter") &&
         holds(std::abs(value - second.cost) < 1e-3, "the regularized value") &&
         holds(std::abs(std::accumulate(sent.begin(), sent.end(), 0.0) - 3) < 1e-9, "the plan") &&
         holds(wbary::place_agents(problem.graph, comm.size())[rank] == rank, "the placement");
}

}  // namespace

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const bool right = examples_hold(MPI_COMM_WORLD);
  MPI_Finalize();
  return right ? 0 : 1;
}
