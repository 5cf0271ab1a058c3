// In many dimensions a tree prunes nothing. Under the squared distance, all costs are then screened
// by products in single precision, and the few that may matter are worked out again in double.
#pragma once

#include "base/function_ref.h"
#include "geometry/best_candidates.h"
#include "geometry/sites.h"

namespace wbary::cloud {

/// Whether that is quicker than a tree over these points.
bool is_worth_screening(const Points& over, const GroundMetric& ground_metric);

/// Offers each point x of `from` the values |x - y[j]|² - potential[j], in the list that `begin`
/// gives for it. Log 0 leaves a point out.
void screen(const Points& from, const Points& over, ConstValues potential, int threads,
            FunctionRef<BestCandidates(std::size_t)> begin,
            FunctionRef<void(std::size_t, const BestCandidates&)> finish);

}  // namespace wbary::cloud
