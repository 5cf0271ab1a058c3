// Vectorized searches of a tree for the points j where C(x, y[j]) - g[j] is low. Each looks only
// into the nodes whose bound leaves them a chance, in an order that depends on its arguments alone.
#pragma once

#include "geometry/best_candidates.h"
#include "geometry/cloud/envelope.h"

namespace wbary::cloud {

/// Offers those values, with their points. Returns how many leaves it looked into.
std::size_t find_best(const Envelope& envelope, const double* x, BestCandidates& list);

struct SoftMinimum {
  double log_sum;    ///< log Σ exp((g - C) / reg)
  double mean_cost;  ///< Under those weights, if asked for.
};
/// Doubles of scratch that `soft_minimum` needs.
inline std::size_t scratch_size(const PointTree& tree) {
  return 2 * tree.leaves() * PointTree::kLeaf;
}
/// Returns that logarithm, and shares `mass` among the terms. `columns` are in the tree's order,
/// and padded to whole leaves.
double spread_mass(const Envelope& envelope, const double* x, double reg, double mass,
                   double* columns, double* scratch);
/// Lists the points whose value is within `reach` of the least, and those values. Returns the
/// least, and how many they are. `values` is such scratch, and `points` has room for all.
std::pair<double, std::size_t> find_near(const Envelope& envelope, const double* x, double reach,
                                         std::uint32_t* points, double* values);

SoftMinimum soft_minimum(const Envelope& envelope, const double* x, double reg, bool with_cost,
                         double* scratch);

}  // namespace wbary::cloud
