#pragma once

#include "wbary/network/mpi.h"

namespace wbary::test {

inline Communicator world() { return from_mpi(MPI_COMM_WORLD); }

}  // namespace wbary::test
