#include <omp.h>
#include <pthread.h>

#include "base/text.h"
#include "python/binding.h"
#include "wbary/error.h"
#include "wbary/options.h"

namespace wbary::python {
namespace {

void raise_as(const char* kind, const std::exception& error) {
  const py::object made =
      py::module_::import("wbary._errors").attr("from_core")(kind, as_utf8(error.what()));
  PyErr_SetObject(py::type::handle_of(made).ptr(), made.ptr());
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 sets the signature.
void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    raise_as("input", error);
  } catch (const RunError& error) {
    raise_as("run", error);
  }
}

}  // namespace
}  // namespace wbary::python

PYBIND11_MODULE(_core, module) {
  using namespace wbary::python;
  module.attr("version") = wbary::version();
  py::register_local_exception_translator(translate);
  // A forked process would wait for ever on OpenMP's threads, which it does not inherit.
  pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
  bind_jobs(module);
  bind_solvers(module);
}
