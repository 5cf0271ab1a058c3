#include "base/refuse.h"
#include "base/validate.h"
#include "geometry/cloud/cloud.h"
#include "geometry/dense/matrix.h"
#include "geometry/grid/recognize.h"
#include "python/watch.h"
#include "transport/exact/exact.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary::python {
namespace {

/// With fewer costs than this, neither threads nor the search for a grid pay.
constexpr std::size_t kFewCosts = 2000;

struct Cost {
  GeometryPtr geometry;

  bool is_small() const { return geometry->atoms() * geometry->points() < kFewCosts; }
};

/// What `wbary.pot` asks of a solve.
struct Ask {
  std::optional<double> reg;
  std::optional<double> rho;
  double tol = 0;
  std::optional<std::int64_t> max_rounds;
  int threads = 0;
  py::object callback;

  Accuracy accuracy() const { return {reg, std::nullopt, tol, max_rounds}; }
};

/// With a `slack`, the matrix is meant as a distance.
Cost matrix_cost(const Doubles& matrix, double slack) {
  if (matrix.ndim() != 2 || matrix.size() == 0)
    refuse("M has shape {}, but must be a matrix", to_text(shape_of(matrix)));
  const Shape shape = shape_of(matrix);
  const ConstValues values = values_of(matrix);
  const py::gil_scoped_release unlocked;
  const std::optional<Grid> grid = shape[0] == shape[1] && values.size() >= kFewCosts
                                       ? grid_with_costs(values, shape[0])
                                       : std::nullopt;
  if (grid) return {grid_geometry(*grid)};
  std::vector<double> costs(values.begin(), values.end());
  if (slack > 0 && shape[0] == shape[1]) even_out(costs, shape[0], slack);
  return {matrix_geometry(shape[0], shape[1], std::move(costs))};
}

std::shared_ptr<const Points> points_of(const Doubles& rows) {
  if (rows.ndim() > 2 || rows.size() == 0)
    refuse("points need one row each, but the array has shape {}", to_text(shape_of(rows)));
  return std::make_shared<Points>(
      Points{static_cast<std::size_t>(rows.ndim() == 2 ? rows.shape(1) : 1),
             {rows.data(), rows.data() + rows.size()}});
}

py::tuple moves_of(const std::vector<PlanEntry>& moves) {
  const auto count = static_cast<py::ssize_t>(moves.size());
  py::array_t<py::ssize_t> atoms(count);
  py::array_t<py::ssize_t> points(count);
  py::array_t<double> masses(count);
  std::ranges::transform(moves, atoms.mutable_data(), &PlanEntry::atom);
  std::ranges::transform(moves, points.mutable_data(), &PlanEntry::point);
  std::ranges::transform(moves, masses.mutable_data(), &PlanEntry::mass);
  return py::make_tuple(atoms, points, masses);
}

/// Exact, unless the request has a `reg`.
TransportResult solve_pair(const Cost& cost, const Doubles& a, const Doubles& b, const Ask& request,
                           bool plan) {
  Watch watch(request.callback, false);
  const std::int64_t most = request.reg ? INT64_MAX : request.max_rounds.value_or(INT64_MAX);
  const TransportOptions options{
      .accuracy = request.reg ? request.accuracy() : Accuracy(),
      .method = request.reg ? TransportMethod::kApdgcd : TransportMethod::kExact,
      .keep_plan = plan,
      .threads = cost.is_small() ? 1 : request.threads,
      .observer =
          [&](const TransportCheck& check) {
            return watch({check.round, check.seconds, check.reg, check.marginal_error}) ||
                   check.round > most;
          },
      .stop = &watch.stop(),
      .keep_moves = !request.reg && !plan,
      .unbalanced = request.rho,
      .stop_throws = true,
      .keep_scalings = true};
  TransportResult result;
  watch.run([&] { result = solve_transport(cost.geometry, values_of(a), values_of(b), options); },
            cost.is_small());
  return result;
}

/// The rows of `measures` are the agents.
py::tuple solve_stack(const Cost& cost, const Doubles& measures, std::vector<double> weights,
                      const Ask& request, bool debias) {
  const std::size_t bins = cost.geometry->atoms();
  if (static_cast<std::size_t>(measures.size()) != weights.size() * bins)
    refuse("the measures have shape {}, but the cost has {} rows", to_text(shape_of(measures)),
           bins);
  Watch watch(request.callback, false);
  BarycenterResult result;
  watch.run(
      [&] {
        BarycenterProblem problem{make_graph("auto", weights.size()), std::move(weights)};
        for (const double* row = measures.data(); row < measures.data() + measures.size();
             row += bins)
          problem.agents.push_back({{row, row + bins}, cost.geometry});
        result = solve_barycenter(
            std::move(problem),
            {.accuracy = request.accuracy(),
             .network = {.gossip = 0},
             .threads = request.threads,
             .debias = debias,
             .unbalanced = request.rho,
             .skip_bounds = true},
            {},
            {.on_round = [&](const Progress& progress) { return Request{watch(progress)}; },
             .stop = &watch.stop(),
             .stop_throws = true});
      },
      cost.is_small());
  std::vector<double> errors(result.history.size());
  std::ranges::transform(result.history, errors.begin(), &Progress::disagreement);
  return py::make_tuple(to_numpy(std::move(result.barycenter)), name(result.status), result.rounds,
                        errors);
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
  const std::size_t axes = shape_of(x)[1];
  py::array_t<double> matrix(shape);
  double* out = matrix.mutable_data();
  const py::gil_scoped_release unlocked;
  const std::vector<double> columns = rearranged(values_of(y), {shape[1], axes}, {1, 0});
  for (std::size_t i = 0; i < shape[0]; ++i, out += shape[1]) {
    std::fill_n(out, shape[1], 0);
    for (std::size_t axis = 0; axis < axes; ++axis) {
      const double from = x.data()[i * axes + axis];
      const double* to = columns.data() + axis * shape[1];
      for (std::size_t j = 0; j < shape[1]; ++j) out[j] += (from - to[j]) * (from - to[j]);
    }
  }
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
      .def("scalings",
           [=](const Pair& pair) { return both(pair.source_scaling, pair.target_scaling); })
      .def("moves", [](const Pair& pair) { return moves_of(pair.moves); })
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
      .def_static("grid",
                  [](Shape shape, std::vector<double> spacing) {
                    return Cost{grid_geometry({std::move(shape), std::move(spacing)})};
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
  module.def("match_on_line", match_on_line);
  module.def("squared_distances", squared_distances);
}

}  // namespace wbary::python
