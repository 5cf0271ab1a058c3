#pragma once

#include "problem/space/space.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// Between two measures of a share. A refusal names them.
TransportResult solve_pair(const Space& space, const Share& share, std::size_t from, std::size_t to,
                           const TransportOptions& options);

/// Picture `from`, with each pixel's colour replaced by where `map` sends it.
Field recoloured(const Measure& from, Points map);

}  // namespace wbary
