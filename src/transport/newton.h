// Newton's method for a small regularized pair. Where groups of bins balance but for a little mass,
// the dual is nearly flat for a long way, and steps that see only its slope take far too long.
#pragma once

#include <vector>

#include "geometry/cost.h"

namespace wbary {

/// It solves a dense system in the target's bins, so it serves no more than this many with mass.
inline constexpr std::size_t kMostNewtonBins = 400;

/// The target's log-scalings at `reg`, between measures of mass 1, as close to a marginal error of
/// `tol` as it gets.
std::vector<double> newton_scalings(const Geometry& geometry, ConstValues a, ConstValues b,
                                    double reg, double tol);

}  // namespace wbary
