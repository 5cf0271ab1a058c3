// What the parts of the module `wbary._core` share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>

#include "base/buffer.h"
#include "geometry/cost.h"
#include "problem/array.h"
#include "problem/space/cost_array.h"

namespace wbary::python {

namespace py = pybind11;

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

inline ConstValues values_of(const Doubles& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}
inline Shape shape_of(const Doubles& array) {
  return {array.shape(), array.shape() + array.ndim()};
}

/// It takes the values over. An empty shape means one axis.
inline py::array_t<double> to_numpy(std::vector<double> values, const Shape& shape = {}) {
  auto held = std::make_unique<std::vector<double>>(std::move(values));
  const py::capsule owner(held.get(),
                          [](void* vector) { delete static_cast<std::vector<double>*>(vector); });
  const std::vector<double>* kept = held.release();
  return py::array_t<double>(shape.empty() ? Shape{kept->size()} : shape, kept->data(), owner);
}

struct Cost {
  GeometryPtr geometry;

  bool is_small() const { return geometry->atoms() * geometry->points() < kFewCosts; }
};

/// The commands, and their results.
void bind_jobs(py::module_& module);
/// The same requests and solvers for `wbary.pot`, whose results have no file layout.
void bind_solvers(py::module_& module);
void bind_exact(py::module_& module);
void bind_adjoints(py::module_& module);
void bind_batch(py::module_& module);

}  // namespace wbary::python
