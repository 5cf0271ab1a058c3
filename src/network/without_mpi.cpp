#include "base/refuse.h"
#include "network/ranks.h"

namespace wbary {

Communicator from_fortran(int /*handle*/) { refuse("{}", advice_on_launcher()); }
Communicator start_mpi() { return {}; }
void finish_mpi(Communicator& /*world*/) {}
void abort_mpi(int /*exit_code*/) {}

std::string advice_on_launcher() {
  return "this wbary was built without MPI; for a build with it, run `pip install .` in wbary's "
         "checkout where MPI is installed, or use its conda package";
}

}  // namespace wbary
