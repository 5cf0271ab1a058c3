// The rate of the gradient kernel beside OpenBLAS dgemm at the same size, and the cost of a whole
// round. All run on one thread. On an n×n grid a gradient nominally needs four n×n×n products.
#include <benchmark/benchmark.h>
#include <cblas.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "geometry/cost.h"
#include "wbary/wbary.h"

namespace {

using wbary::Grid;

void report_rate(benchmark::State& state, double products) {
  const auto n = static_cast<double>(state.range(0));
  state.counters["GFLOP/s"] = {products * 2 * n * n * n / 1e9,
                               benchmark::Counter::kIsIterationInvariantRate};
}

/// Four blobs on a faint ground, so that no line is empty and none can be skipped.
wbary::BarycenterProblem blobs(std::size_t n) {
  wbary::BarycenterProblem problem{wbary::make_graph("auto", 4)};
  const auto geometry = wbary::grid_geometry(Grid::unit({n, n}));
  for (const auto& [row, column] : {std::pair{0.3, 0.3}, {0.35, 0.7}, {0.7, 0.4}, {0.6, 0.65}}) {
    std::vector<double> mass;
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j) {
        const double distance =
            std::hypot(static_cast<double>(i) / static_cast<double>(n) - row,
                       static_cast<double>(j) / static_cast<double>(n) - column);
        mass.push_back(0.01 + std::exp(-50 * distance * distance));
      }
    }
    problem.agents.push_back({mass, geometry});
  }
  return problem;
}

/// The second argument is the regularization in millionths, or 0 for the default.
wbary::BarycenterOptions options_of(const benchmark::State& state, std::int64_t rounds) {
  wbary::BarycenterOptions options;
  options.accuracy = {static_cast<double>(state.range(1)) * 1e-6, {}, 1e-300, rounds};
  if (state.range(1) == 0) options.accuracy.reg.reset();
  options.keep_duals = true;
  options.threads = 1;
  return options;
}

void dgemm(benchmark::State& state) {
  openblas_set_num_threads(1);
  const auto n = static_cast<int>(state.range(0));
  const std::vector<double> factor(static_cast<std::size_t>(n) * n, 0.5);
  std::vector<double> product(factor.size());
  while (state.KeepRunning()) {
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, factor.data(), n,
                factor.data(), n, 0, product.data(), n);
    benchmark::DoNotOptimize(product.data());
  }
  report_rate(state, 1);
}

/// At the dual vector of a real solve, since the work depends on it.
void gradient(benchmark::State& state) {
  const wbary::BarycenterProblem problem = blobs(static_cast<std::size_t>(state.range(0)));
  const wbary::BarycenterResult result = wbary::solve_barycenter(problem, options_of(state, 100));
  std::vector<double> dual = result.duals[0];
  for (double& value : dual) value *= result.reg_reached / result.reg;
  const wbary::Geometry& geometry = *problem.agents[0].geometry;
  const auto kernel = geometry.kernel();
  kernel->set_reg(result.reg, 1);
  const wbary::Source source = geometry.source(problem.agents[0].measure);
  std::vector<double> out(dual.size());
  const wbary::ScalingJob job{&source, dual, out};
  wbary::Workspace work;
  while (state.KeepRunning()) kernel->scale({&job, 1}, work);
  report_rate(state, 4);
}

/// Everything in the rounds of four agents on the problem's own grid: gradients, signals, mixing,
/// scalars, updates and checks.
void whole_round(benchmark::State& state) {
  const auto cells = static_cast<double>(4 * state.range(0) * state.range(0));
  wbary::BarycenterOptions options = options_of(state, 100000);
  options.accuracy.tol = 1e-8;
  while (state.KeepRunning()) {
    const wbary::BarycenterResult result =
        wbary::solve_barycenter(blobs(static_cast<std::size_t>(state.range(0))), options);
    if (result.status != wbary::Status::kConverged) state.SkipWithError("not converged");
    // A round on a coarser grid sends far fewer bytes.
    const auto bytes_a_round = [](auto check) {
      return (check[0].bytes_sent - check[1].bytes_sent) /
             static_cast<double>(check[0].round - check[1].round);
    };
    const wbary::Progress& last = result.history.back();
    auto check = result.history.rbegin();
    while (check + 1 != result.history.rend() && check[1].reg == last.reg &&
           bytes_a_round(check) > 0.9 * bytes_a_round(result.history.rbegin()))
      ++check;
    const wbary::Progress& first = *check;
    if (first.round == last.round) state.SkipWithError("no round was on the finest grid");
    const double seconds =
        (last.seconds - first.seconds) / static_cast<double>(last.round - first.round);
    state.SetIterationTime(seconds);
    state.counters["ns/cell"] = 1e9 * seconds / cells;
  }
}

BENCHMARK(dgemm)->Arg(28)->Arg(128)->Arg(256)->Unit(benchmark::kMicrosecond)->UseRealTime();
BENCHMARK(gradient)
    ->ArgsProduct({{28, 128, 256}, {2000, 10}})
    ->Unit(benchmark::kMicrosecond)
    ->UseRealTime();
BENCHMARK(whole_round)
    ->ArgsProduct({{128, 256, 512, 1024}, {2000, 200, 0}})
    ->Unit(benchmark::kMicrosecond)
    ->UseManualTime()
    ->Iterations(1);

}  // namespace

BENCHMARK_MAIN();
