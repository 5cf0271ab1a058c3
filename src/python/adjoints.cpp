// The linear solves behind the gradients of `wbary.pot` and `wbary.torch`.
#include "base/abandon.h"
#include "base/machine.h"
#include "base/refuse.h"
#include "python/watch.h"
#include "solvers/adjoint.h"

namespace wbary::python {
namespace {

/// Log-scalings, softness, and the right-hand side.
using PairSide = std::tuple<Doubles, double, Doubles>;

std::vector<double> checked_copy(const Doubles& values, std::size_t count) {
  if (static_cast<std::size_t>(values.size()) != count)
    refuse("there are {} values for {} bins", values.size(), count);
  std::vector<double> copy(count);
  std::ranges::transform(values_of(values), copy.begin(),
                         [](double value) { return std::max(value, kLogZero); });
  return copy;
}

void run_adjoint(FunctionRef<void(int)> solve, int threads) {
  Watch watch(py::none(), true);
  watch.run([&] {
    const Abandonment scope(&watch.stop());
    solve(threads > 0 ? threads : default_threads());
  });
}

py::tuple pair_adjoint(const Cost& cost, double reg, const PairSide& rows, const PairSide& columns,
                       double tol, int threads) {
  const Geometry& geometry = *cost.geometry;
  const std::vector<double> f = checked_copy(std::get<0>(rows), geometry.atoms());
  const std::vector<double> g = checked_copy(std::get<0>(columns), geometry.points());
  std::vector<double> at_rows = checked_copy(std::get<2>(rows), f.size());
  std::vector<double> at_columns = checked_copy(std::get<2>(columns), g.size());
  double left = 0;
  run_adjoint(
      [&](int count) {
        left = solve_pair_adjoint(geometry, {f, std::get<1>(rows), at_rows},
                                  {g, std::get<1>(columns), at_columns}, {reg, tol, count});
      },
      threads);
  return py::make_tuple(to_numpy(std::move(at_rows)), to_numpy(std::move(at_columns)), left);
}

py::tuple barycenter_adjoint(const Cost& cost, double reg, const Doubles& measures,
                             const Doubles& weights, const Doubles& duals, const Doubles& mean,
                             const Doubles& gradient, double tol, int threads) {
  const Geometry& geometry = *cost.geometry;
  const auto agents = static_cast<std::size_t>(weights.size());
  const std::vector<double> r = checked_copy(measures, agents * geometry.atoms());
  const std::vector<double> u = checked_copy(duals, agents * geometry.points());
  const std::vector<double> q = checked_copy(mean, geometry.points());
  const std::vector<double> slope = checked_copy(gradient, q.size());
  BarycenterAdjoint found;
  run_adjoint(
      [&](int count) {
        found = solve_barycenter_adjoint(geometry, {r, values_of(weights), u, q}, slope,
                                         {reg, tol, count});
      },
      threads);
  return py::make_tuple(to_numpy(std::move(found.at_points), {agents, geometry.points()}),
                        to_numpy(std::move(found.at_atoms), {agents, geometry.atoms()}),
                        to_numpy(std::move(found.multiplier)), found.residual, found.disagreement);
}

}  // namespace

void bind_adjoints(py::module_& module) {
  module.def("pair_adjoint", pair_adjoint);
  module.def("barycenter_adjoint", barycenter_adjoint);
}

}  // namespace wbary::python
