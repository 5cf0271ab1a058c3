// Batches of pairs, whose matrices are read where NumPy holds them.
#include "series/batch.h"

#include "python/watch.h"

namespace wbary::python {
namespace {

/// Each run is a stack of costs with rows of masses, which may be empty, and its plans or None.
using Run = std::tuple<Doubles, Doubles, Doubles, std::optional<Doubles>>;

/// Returns rows of the costs, the lower bounds, and 1 for those that converged.
py::array_t<double> solve_runs(const std::vector<Run>& runs, std::optional<double> reg, double tol,
                               std::optional<std::int64_t> max_rounds, int threads) {
  std::vector<BatchProblem> problems;
  for (auto [costs, a, b, plans] : runs) {
    const Shape shape = shape_of(costs);
    for (std::size_t k = 0; k < shape.at(0); ++k) {
      const std::size_t size = shape.at(1) * shape.at(2);
      const auto row_of = [&](const Doubles& masses) {
        const auto length = static_cast<std::size_t>(masses.shape(1));
        return values_of(masses).subspan(masses.shape(0) > 1 ? k * length : 0, length);
      };
      problems.push_back({{costs.data() + k * size, shape[1], shape[2]},
                          row_of(a),
                          row_of(b),
                          plans ? Values(plans->mutable_data() + k * size, size) : Values()});
    }
  }
  Watch watch(py::none(), true);
  std::vector<BatchAnswer> answers;
  watch.run([&] {
    answers =
        solve_batch(problems, {.accuracy = {.reg = reg, .tol = tol, .max_rounds = max_rounds},
                               .method = reg ? TransportMethod::kApdgcd : TransportMethod::kExact,
                               .threads = threads,
                               .stop = &watch.stop(),
                               .stop_throws = true});
  });
  std::vector<double> table;
  for (const auto& [cost, lower, converged] : answers)
    table.insert(table.end(), {cost, lower, converged ? 1.0 : 0.0});
  return to_numpy(std::move(table), {answers.size(), 3});
}

}  // namespace

void bind_batch(py::module_& module) { module.def("solve_runs", solve_runs); }

}  // namespace wbary::python
