// Exact pairs whose costs are read where NumPy holds them.
#include <numeric>

#include "base/abandon.h"
#include "base/machine.h"
#include "base/refuse.h"
#include "base/validate.h"
#include "base/vector_ops.h"
#include "problem/space/cost_array.h"
#include "python/watch.h"
#include "series/batch.h"
#include "transport/exact/forest.h"
#include "transport/exact/sparse.h"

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

double total_of(ConstValues masses) {
  return masses.empty() ? 1 : std::accumulate(masses.begin(), masses.end(), 0.0);
}

/// Of a, b and M.
std::optional<BatchProblem> plain_problem(PyObject* const* arguments) {
  const std::optional<ConstValues> a = plain_masses(arguments[0]);
  const std::optional<ConstValues> b = plain_masses(arguments[1]);
  const auto* matrix = plain_array(arguments[2], 2);
  if (!a || !b || matrix == nullptr) return std::nullopt;
  if (!(std::abs(total_of(*a) - total_of(*b)) <= 1e-5 * total_of(*a))) return std::nullopt;
  return BatchProblem{{reinterpret_cast<const double*>(matrix->data),
                       static_cast<std::size_t>(matrix->dimensions[0]),
                       static_cast<std::size_t>(matrix->dimensions[1])},
                      *a,
                      *b};
}

std::optional<double> solve_plain(const BatchProblem& problem) {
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
  return answer ? std::optional(total_of(problem.a) * answer->cost) : std::nullopt;
}

/// Of a, b and M, or None if they need converting or a closer look. It is bound by hand, since
/// pybind11's dispatch would take as long as a small solve.
PyObject* exact_cost(PyObject* /*module*/, PyObject* const* arguments, Py_ssize_t count) {
  try {
    const std::optional<BatchProblem> problem =
        count == 3 ? plain_problem(arguments) : std::nullopt;
    if (const std::optional<double> cost = problem ? solve_plain(*problem) : std::nullopt)
      return PyFloat_FromDouble(*cost);
  } catch (py::error_already_set& error) {
    error.restore();
    return nullptr;
  } catch (const std::exception&) {
    Py_RETURN_NONE;  // The general solve meets it again, and reports it.
  }
  Py_RETURN_NONE;
}

/// The same with the plan and the potentials, and with `guess` as those of the target to begin
/// from.
py::object exact_plan(const py::handle& a, const py::handle& b, const py::handle& matrix,
                      const Doubles& guess) {
  const std::array arguments{a.ptr(), b.ptr(), matrix.ptr()};
  std::optional<BatchProblem> problem = plain_problem(arguments.data());
  if (!problem || problem->a.empty() || problem->b.empty()) return py::none();
  const Shape shape{problem->costs.rows, problem->costs.columns};
  const auto is_light = [total = total_of(problem->a)](double mass) {
    return mass < 1e-15 * total;
  };
  if (std::ranges::any_of(problem->a, is_light) || std::ranges::any_of(problem->b, is_light))
    return py::none();
  exact::DenseSolution solution;
  problem->guess = values_of(guess);
  problem->solution = &solution;
  const std::optional<double> cost = solve_plain(*problem);
  if (!cost) return py::none();
  std::vector<double> target(problem->b.begin(), problem->b.end());
  vec::scale(total_of(problem->a) / total_of(target), target, target);
  exact::refit_moves(problem->a, target, solution.moves);
  // NumPy's zeros are pages that nobody has touched yet.
  auto plan = py::module_::import("numpy").attr("zeros")(shape).cast<py::array_t<double>>();
  for (const auto& [atom, point, mass] : solution.moves) plan.mutable_at(atom, point) = mass;
  return py::make_tuple(*cost, plan, to_numpy(std::move(solution.f)),
                        to_numpy(std::move(solution.g)));
}

using Indices = py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>;

/// Returns each arc's share of the mass, and the potentials.
py::tuple solve_on_arcs(const Indices& rows, const Indices& columns, const Doubles& costs,
                        const Doubles& a, const Doubles& b, const Doubles& guess) {
  const auto count = static_cast<std::size_t>(costs.size());
  if (rows.size() != costs.size() || columns.size() != costs.size() ||
      (guess.size() > 0 && guess.size() != b.size()))
    refuse("each arc needs a row, a column and a cost, and each column a potential");
  std::vector<double> from(a.data(), a.data() + a.size());
  std::vector<double> to(b.data(), b.data() + b.size());
  exact::SparseSolution solution;
  Watch watch(py::none(), true);
  watch.run(
      [&] {
        const Abandonment scope(&watch.stop());
        normalize_measure(from, "the source");
        normalize_measure(to, "the target");
        solution =
            exact::solve_sparse({{rows.data(), count}, {columns.data(), count}, values_of(costs)},
                                from, to, values_of(guess));
      },
      count < kFewCosts);
  return py::make_tuple(to_numpy(std::move(solution.masses)), to_numpy(std::move(solution.f)),
                        to_numpy(std::move(solution.g)));
}

}  // namespace

void bind_exact(py::module_& module) {
  static PyMethodDef definition{
      "exact_cost", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(exact_cost)),
      METH_FASTCALL, nullptr};
  module.add_object("exact_cost",
                    py::reinterpret_steal<py::object>(PyCFunction_New(&definition, nullptr)));
  module.def("exact_plan", exact_plan);
  module.def("solve_on_arcs", solve_on_arcs);
}

}  // namespace wbary::python
