#pragma once

#include "base/buffer.h"
#include "wbary/geometry/geometry.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// How closely a solve that is told nothing about accuracy proves its cost.
inline constexpr double kDefaultShare = 0.01;

/// TransportMethod::kAuto, between measures of mass 1. It gives up after `effort`, which is counted
/// as in exact::Goal.
TransportResult solve_automatically(const Agent& source, ConstValues target,
                                    const TransportOptions& options, double effort = 1.5e11);

/// Whether nothing needs to move.
bool are_equal(const Agent& source, ConstValues target);

}  // namespace wbary
