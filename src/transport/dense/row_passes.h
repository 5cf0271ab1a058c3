// Vectorized passes over a matrix of costs.
#pragma once

#include <vector>

#include "base/vector_ops.h"
#include "transport/dense/dense_exact.h"
#include "transport/exact/flow.h"

namespace wbary::exact {

/// out[j] = Σ a[i] C[i][j]. The extremes of the costs are NaN if any is not finite.
vec::Extremes column_means(CostView costs, ConstValues a, Values out);
/// out[i] = min_j C[i][j] - g[j]
void least_in_rows(CostView costs, ConstValues g, int threads, Values out);

struct Candidate {
  Node from, to;
  float weight;
};

/// Adds a few of each row's best arcs whose C[i][j] - f[i] - g[j] is below -`slack`.
void add_violated_arcs(CostView costs, ConstValues f, ConstValues g, double slack, int threads,
                       std::vector<Candidate>& arcs);

/// The heaviest entries of a rough regularized plan, as shares of their lighter ends. It improves
/// `g`. If that is `warm`, the plan is sharp from the start.
std::vector<Candidate> likely_arcs(CostView costs, ConstValues a, ConstValues b, Values g,
                                   bool warm);

}  // namespace wbary::exact
