#pragma once

#include <functional>

#include "objective/certificate.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// LEMON's network simplex. `rough` may be asked for potentials near the optimal ones.
TransportResult solve_exactly(const Geometry& geometry, ConstValues a, ConstValues b,
                              bool keep_plan, const std::function<DualBound()>& rough);

}  // namespace wbary
