#pragma once

#include <mpi.h>

#include "wbary/network/communicator.h"

namespace wbary {

/// Duplicates `comm`, so that wbary's messages never meet the caller's. Collective. MPI must be
/// initialized, with at least MPI_THREAD_FUNNELED if threads are used.
Communicator from_mpi(MPI_Comm comm);

}  // namespace wbary
