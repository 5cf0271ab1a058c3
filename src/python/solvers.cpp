#include "base/refuse.h"
#include "base/validate.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud.h"
#include "geometry/cloud/cost_table.h"
#include "jobs/options.h"
#include "models/unbalanced/pair.h"
#include "python/watch.h"
#include "transport/exact/exact.h"
#include "transport/exact/forest.h"

#include <utility>

namespace wbary::python {
namespace {

/// What `wbary.pot` asks of a solve.
struct Ask {
  std::optional<double> reg;
  std::optional<double> rho;
  double tol = 0;
  std::optional<std::int64_t> max_rounds;
  int threads = 0;
  py::object callback;

  jobs::JobRequest request(jobs::Command command, bool debias = false) const {
    jobs::GivenSettings given(command);
    const bool exact = command == jobs::kTransport && !reg;
    if (reg) given.add("reg", *reg);
    if (rho) given.add("unbalanced", *rho);
    if (debias) given.add("debias", true);
    if (exact) given.add("method", "exact");
    if (!exact) given.add("tol", tol);
    if (!exact && max_rounds) given.add("max-rounds", *max_rounds);
    jobs::JobRequest made = jobs::request_of(std::move(given));
    made.threads = threads;
    return made;
  }
};

/// With a `slack`, the matrix is meant as a distance.
Cost matrix_cost(const Doubles& matrix, double slack) {
  if (matrix.ndim() != 2 || matrix.size() == 0)
    refuse("M has shape {}, but must be a matrix", to_text(shape_of(matrix)));
  const Shape shape = shape_of(matrix);
  const ConstValues values = values_of(matrix);
  const Unlocked unlocked;
  if (GeometryPtr grid = recognized_grid(shape[0], shape[1], values)) return {std::move(grid)};
  return {stored_costs(shape[0], shape[1], {values.begin(), values.end()}, slack)};
}

std::shared_ptr<const Points> points_of(const Doubles& rows) {
  if (rows.ndim() > 2 || rows.size() == 0)
    refuse("points need one row each, but the array has shape {}", to_text(shape_of(rows)));
  return std::make_shared<Points>(
      Points{static_cast<std::size_t>(rows.ndim() == 2 ? rows.shape(1) : 1),
             {rows.data(), rows.data() + rows.size()}});
}

py::tuple moves_of(const std::vector<PlanEntry>& moves) {
  // From a bare count, pybind11 before 2.12 makes an array of stride 0 under NumPy 2.
  const Shape shape{moves.size()};
  py::array_t<py::ssize_t> atoms(shape);
  py::array_t<py::ssize_t> points(shape);
  py::array_t<double> masses(shape);
  std::ranges::transform(moves, atoms.mutable_data(), &PlanEntry::atom);
  std::ranges::transform(moves, points.mutable_data(), &PlanEntry::point);
  std::ranges::transform(moves, masses.mutable_data(), &PlanEntry::mass);
  return py::make_tuple(atoms, points, masses);
}

/// Exact, unless the request has a `reg`. `start` holds potentials of the target. `penalties`
/// are those of the rows and the columns, where they differ.
TransportResult solve_pair(const Cost& cost, const Doubles& a, const Doubles& b, const Ask& request,
                           bool plan, const std::optional<Doubles>& start,
                           std::optional<std::pair<double, double>> penalties) {
  Watch watch(request.callback, false);
  const std::int64_t most = request.reg ? INT64_MAX : request.max_rounds.value_or(INT64_MAX);
  TransportOptions options = transport_options_of(request.request(jobs::kTransport));
  options.keep_plan = plan;
  options.keep_moves = !plan && !request.reg;
  if (start) options.start_potential.assign(start->data(), start->data() + start->size());
  options.keep_scalings = options.stop_throws = options.skip_bounds = true;
  options.may_skip_reports = most >= 1000;
  options.stop = &watch.stop();
  if (cost.is_small()) options.threads = 1;
  options.observer = [&](const TransportCheck& check) {
    return watch({check.round, check.seconds, check.reg, check.marginal_error}) ||
           check.round > most;
  };
  TransportResult result;
  watch.run(
      [&] {
        result = penalties ? solve_with_penalties(cost.geometry, values_of(a), values_of(b),
                                                  {penalties->first, penalties->second}, options)
                           : solve_transport(cost.geometry, values_of(a), values_of(b), options);
      },
      cost.is_small());
  return result;
}

/// Returns the masses or the support, the status, the rounds, the errors and any duals.
py::tuple solve_mean(const Ask& request, bool debias, bool duals, bool brief,
                     FunctionRef<BarycenterResult(const BarycenterOptions&, const Hooks&)> solve) {
  BarycenterOptions options = barycenter_options_of(request.request(jobs::kBarycenter, debias));
  options.skip_bounds = true;
  options.sharpen = false;
  options.keep_duals = duals;
  Watch watch(request.callback, false);
  const Hooks hooks{.on_round = [&](const Progress& progress) { return Request{watch(progress)}; },
                    .stop = &watch.stop(),
                    .stop_throws = true};
  BarycenterResult result;
  watch.run([&] { result = solve(options, hooks); }, brief);
  std::vector<double> errors(result.history.size());
  std::ranges::transform(result.history, errors.begin(), &Progress::disagreement);
  py::list kept;
  for (std::vector<double>& dual : result.duals) kept.append(to_numpy(std::move(dual)));
  return py::make_tuple(to_numpy(std::move(result.support.size() > 0 ? result.support.coordinates
                                                                     : result.barycenter)),
                        name(result.status), result.rounds, errors, kept);
}

/// The first of the clouds is where the support starts.
py::tuple solve_clouds(const std::vector<std::pair<Doubles, Doubles>>& clouds,
                       std::vector<double> weights, const Ask& request) {
  FreeSupportProblem problem{make_graph("auto", weights.size()), std::move(weights)};
  std::size_t points = 0;
  for (const auto& [rows, masses] : clouds) {
    PointCloud& cloud = problem.start ? problem.clouds.emplace_back() : problem.start.emplace();
    cloud = {*points_of(rows), {masses.data(), masses.data() + masses.size()}};
    points += cloud.masses.size();
  }
  return solve_mean(request, false, false, points * points < kFewCosts,
                    [&](const BarycenterOptions& options, const Hooks& hooks) {
                      return solve_free_support(std::move(problem), options, {}, hooks);
                    });
}

/// The rows of `measures` are the agents.
py::tuple solve_stack(const Cost& cost, const Doubles& measures, std::vector<double> weights,
                      const Ask& request, bool debias, bool duals) {
  const std::size_t bins = cost.geometry->atoms();
  if (static_cast<std::size_t>(measures.size()) != weights.size() * bins)
    refuse("the measures have shape {}, but the cost has {} rows", to_text(shape_of(measures)),
           bins);
  return solve_mean(
      request, debias, duals, cost.is_small(),
      [&](const BarycenterOptions& options, const Hooks& hooks) {
        BarycenterProblem problem{make_graph("auto", weights.size()), std::move(weights)};
        for (const double* row = measures.data(); row < measures.data() + measures.size();
             row += bins)
          problem.agents.push_back({{row, row + bins}, cost.geometry});
        return solve_barycenter(std::move(problem), options, {}, hooks);
      });
}

/// The plan of mass 1 that keeps the order, which is optimal for every convex cost of the distance.
py::tuple match_on_line(const Doubles& x, const Doubles& y, const Doubles& a, const Doubles& b) {
  if (x.size() != a.size() || y.size() != b.size())
    refuse("there are {} and {} points, but {} and {} weights", x.size(), y.size(), a.size(),
           b.size());
  const Sites sites{points_of(x), points_of(y)};
  std::vector<double> from(a.data(), a.data() + a.size());
  std::vector<double> to(b.data(), b.data() + b.size());
  TransportResult result;
  Watch(py::none(), true)
      .run(
          [&] {
            for (const auto& points : {sites.atoms, sites.points}) {
              if (points->dimension != 1 ||
                  !std::ranges::all_of(points->coordinates,
                                       [](double at) { return std::abs(at) < 1e100; }))
                refuse(
                    "points on a line have one coordinate each, which is finite and within ±1e100");
            }
            normalize_measure(from, "the source");
            normalize_measure(to, "the target");
            result = exact::solve_line(sites, from, to, 1);
          },
          true);
  return moves_of(result.moves);
}

/// From differences, so that close points lose no digits.
py::array_t<double> squared_distances(const Doubles& x, const Doubles& y) {
  if (x.ndim() != 2 || y.ndim() != 2 || x.shape(1) != y.shape(1))
    refuse("points need one row each and as many columns, but the shapes are {} and {}",
           to_text(shape_of(x)), to_text(shape_of(y)));
  const Shape shape{shape_of(x)[0], shape_of(y)[0]};
  py::array_t<double> matrix(shape);
  if (x.size() == 0 || y.size() == 0) return matrix[py::ellipsis()] = 0.0, matrix;
  const Values out(matrix.mutable_data(), size_of(shape));
  const auto atoms = points_of(x);
  const auto points = points_of(y);
  const Unlocked unlocked;
  tabulate_costs(*atoms, *points, {}, 1, out);
  return matrix;
}

void bind_pair(py::module_& module) {
  using Pair = TransportResult;
  const auto both = [](const std::vector<double>& source, const std::vector<double>& target) {
    return py::make_tuple(to_numpy(source), to_numpy(target));
  };
  py::class_<Pair>(module, "Pair")
      .def_readonly("cost", &Pair::cost)
      .def_readonly("cost_before_repair", &Pair::cost_before_repair)
      .def_readonly("rounds", &Pair::rounds)
      .def_property_readonly("status", [](const Pair& pair) { return name(pair.status); })
      .def("errors",
           [](const Pair& pair) {
             std::vector<double> errors(pair.history.size());
             std::ranges::transform(pair.history, errors.begin(), &TransportCheck::marginal_error);
             return errors;
           })
      .def("potentials",
           [=](const Pair& pair) { return both(pair.source_potential, pair.target_potential); })
      .def("moves",
           [](Pair& pair, const Doubles& a, const Doubles& b) {
             if (shape_of(a) != Shape{pair.source_potential.size()} ||
                 shape_of(b) != Shape{pair.target_potential.size()})
               refuse("these are not the pair's masses");
             const double total = vec::sum(values_of(a));
             for (PlanEntry& move : pair.moves) move.mass *= total;
             exact::refit_moves(values_of(a), values_of(b), pair.moves);
             return moves_of(pair.moves);
           })
      .def("scalings",
           [=](const Pair& pair) { return both(pair.source_scaling, pair.target_scaling); })
      .def("take_plan", [](Pair& pair) {
        if (pair.plan.empty()) refuse("there is no plan to take");
        return to_numpy(std::exchange(pair.plan, {}),
                        {pair.source_potential.size(), pair.target_potential.size()});
      });
}

}  // namespace

void bind_solvers(py::module_& module) {
  py::class_<Cost>(module, "Cost")
      .def_static("matrix", matrix_cost)
      .def_static(
          "grid",
          [](Shape shape, std::vector<double> spacing, std::vector<bool> periodic, int metric) {
            return Cost{grid_geometry({std::move(shape), std::move(spacing), std::move(periodic)},
                                      static_cast<Metric>(metric))};
          })
      .def_static("points", [](const Doubles& x, const Doubles& y, int metric) {
        return Cost{geometry_of_sites({points_of(x), points_of(y), {static_cast<Metric>(metric)}})};
      });
  using Real = std::optional<double>;
  py::class_<Ask>(module, "Request")
      .def(py::init<Real, Real, double, std::optional<std::int64_t>, int, py::object>());
  bind_pair(module);
  module.def("solve_pair", solve_pair);
  module.def("solve_stack", solve_stack);
  module.def("solve_clouds", solve_clouds);
  module.def("match_on_line", match_on_line);
  module.def("squared_distances", squared_distances);
}

}  // namespace wbary::python
