#pragma once

#include "base/buffer.h"
#include "wbary/geometry/geometry.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// How closely a solve that is told nothing about accuracy proves its cost.
inline constexpr double kDefaultShare = 0.01;

/// Up to this many non-empty bins in all, an exact solve takes a fraction of a second.
inline constexpr std::size_t kFewBins = 20000;
/// The work of a few minutes.
inline constexpr double kUsualEffort = 1.5e11;

std::size_t held_bins(ConstValues mass);

/// TransportMethod::kAuto, between measures of mass 1. It gives up after `effort`, which is counted
/// as in exact::Goal.
TransportResult solve_automatically(const Agent& source, ConstValues target,
                                    const TransportOptions& options, double effort = kUsualEffort);

/// Whether nothing needs to move.
bool are_equal(const Agent& source, ConstValues target);

}  // namespace wbary
