// Pairs whose matrices are read where NumPy holds them.
#include "series/batch.h"

#include <numeric>

#include "base/abandon.h"
#include "base/machine.h"
#include "base/refuse.h"
#include "problem/space/cost_array.h"
#include "python/watch.h"

namespace wbary::python {
namespace {

/// The array's own record, if it holds doubles in row-major order along so many axes.
const py::detail::PyArray_Proxy* plain_array(PyObject* object, int axes) {
  static const py::handle doubles = py::dtype::of<double>().release();
  if (Py_TYPE(object) != py::detail::npy_api::get().PyArray_Type_) return nullptr;
  const auto* array = py::detail::array_proxy(object);
  constexpr int kPlain = int{py::array::c_style} | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
  return array->descr == doubles.ptr() && array->nd == axes && (array->flags & kPlain) == kPlain
             ? array
             : nullptr;
}

/// An empty list means equal masses.
std::optional<ConstValues> plain_masses(PyObject* object) {
  if (PyList_CheckExact(object) && PyList_GET_SIZE(object) == 0) return ConstValues();
  const auto* array = plain_array(object, 1);
  if (array == nullptr) return std::nullopt;
  return ConstValues(reinterpret_cast<const double*>(array->data),
                     static_cast<std::size_t>(array->dimensions[0]));
}

std::optional<double> plain_cost(PyObject* const* arguments) {
  const std::optional<ConstValues> a = plain_masses(arguments[0]);
  const std::optional<ConstValues> b = plain_masses(arguments[1]);
  const auto* matrix = plain_array(arguments[2], 2);
  if (!a || !b || matrix == nullptr) return std::nullopt;
  const BatchProblem problem{{reinterpret_cast<const double*>(matrix->data),
                              static_cast<std::size_t>(matrix->dimensions[0]),
                              static_cast<std::size_t>(matrix->dimensions[1])},
                             *a,
                             *b};
  const auto total_of = [](ConstValues masses) {
    return masses.empty() ? 1 : std::accumulate(masses.begin(), masses.end(), 0.0);
  };
  const double total = total_of(*a);
  if (!(std::abs(total - total_of(*b)) <= 1e-5 * total)) return std::nullopt;
  const exact::CostView& costs = problem.costs;
  const std::size_t count = costs.rows * costs.columns;
  std::optional<BatchAnswer> answer;
  if (count < 2000) {
    answer = solve_quickly(problem, 1);
  } else {
    const bool is_large = count > 1 << 18;
    const int threads =
        is_large ? py::module_::import("wbary._settings").attr("default_threads")().cast<int>() : 1;
    Watch watch(py::none(), true);
    watch.run(
        [&] {
          const Abandonment scope(&watch.stop());
          if (is_large && recognized_grid(costs.rows, costs.columns, {costs.entries, count}))
            return;
          if (is_large) require_memory(4 * static_cast<double>(count), "the solve");
          answer = solve_quickly(problem, threads > 0 ? threads : default_threads());
        },
        !is_large);
  }
  return answer ? std::optional(total * answer->cost) : std::nullopt;
}

/// Of a, b and M, or None if they need converting or a closer look. It is bound by hand, since
/// pybind11's dispatch would take as long as a small solve.
PyObject* exact_cost(PyObject* /*module*/, PyObject* const* arguments, Py_ssize_t count) {
  try {
    if (const std::optional<double> cost = count == 3 ? plain_cost(arguments) : std::nullopt)
      return PyFloat_FromDouble(*cost);
  } catch (py::error_already_set& error) {
    error.restore();
    return nullptr;
  } catch (const std::exception&) {
    Py_RETURN_NONE;  // The general solve meets it again, and reports it.
  }
  Py_RETURN_NONE;
}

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

void bind_batch(py::module_& module) {
  static PyMethodDef definition{
      "exact_cost", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(exact_cost)),
      METH_FASTCALL, nullptr};
  module.add_object("exact_cost",
                    py::reinterpret_steal<py::object>(PyCFunction_New(&definition, nullptr)));
  module.def("solve_runs", solve_runs);
}

}  // namespace wbary::python
