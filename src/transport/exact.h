#pragma once

#include <functional>
#include <optional>

#include "objective/certificate.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// LEMON's network simplex. `rough` may be asked for potentials near the optimal ones. Returns
/// nothing if it is stopped.
std::optional<TransportResult> solve_exactly(const Geometry& geometry, ConstValues a, ConstValues b,
                                             const TransportOptions& options,
                                             const std::function<DualBound()>& rough);

}  // namespace wbary
