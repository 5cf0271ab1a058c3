#include <omp.h>
#include <pthread.h>

#include "base/message.h"
#include "base/text.h"
#include "libraries.h"
#include "network/ranks.h"
#include "problem/globe.h"
#include "python/binding.h"
#include "wbary/error.h"
#include "wbary/options.h"

namespace wbary::python {
namespace {

template <class... Arguments>
void raise_as(const char* kind, const Arguments&... arguments) {
  const py::object made = py::module_::import("wbary._errors").attr(kind)(arguments...);
  PyErr_SetObject(py::type::handle_of(made).ptr(), made.ptr());
}

std::string in_keywords(std::string_view pattern) {
  return as_utf8(spelled(pattern, Spelling::kKeyword));
}

/// Which of two axes, each a name and its units, is a latitude beside a longitude; or -1.
int latitude_axis(const std::vector<std::pair<std::string, std::string>>& axes) {
  Dimensions dimensions;
  for (const auto& [name, units] : axes) dimensions.push_back({name, units});
  const auto found = axes.size() == 2 ? find_degrees(dimensions) : std::nullopt;
  return found ? static_cast<int>((*found)[0]) : -1;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 sets the signature.
void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    raise_as("refusal", in_keywords(error.pattern()), error.setting());
  } catch (const RunError& error) {
    raise_as("RunError", as_utf8(error.what()));
  }
}

}  // namespace
}  // namespace wbary::python

PYBIND11_MODULE(_core, module) {
  using namespace wbary::python;
  module.attr("version") = wbary::version();
  module.attr("lack_of_mpi") = WBARY_HAS_MPI ? "" : wbary::advice_on_launcher();
  py::register_local_exception_translator(translate);
  // A forked process would wait for ever on OpenMP's threads, which it does not inherit.
  pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
  module.def("in_keywords", in_keywords);
  module.def("latitude_axis", latitude_axis);
  bind_jobs(module);
  bind_solvers(module);
  bind_exact(module);
  bind_adjoints(module);
  bind_batch(module);
}
