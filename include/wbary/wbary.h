// The whole public API, but for wbary/network/mpi.h, which alone includes mpi.h.
#pragma once

#include "wbary/barycenter/barycenter.h"
#include "wbary/barycenter/free_support.h"
#include "wbary/barycenter/solver.h"
#include "wbary/error.h"
#include "wbary/transport/plan.h"
#include "wbary/transport/solver.h"
#include "wbary/transport/transport.h"
