#pragma once

#include <limits>

#include "base/function_ref.h"
#include "transport/exact/ladder.h"

namespace wbary::exact {

/// The best plan and the best potentials found on one rung.
struct Solution {
  Flows plan;
  std::vector<double> f;
  double cost = std::numeric_limits<double>::infinity();
  double lower = -cost;
};

/// Between the two nodes of the top rung.
inline Solution top_solution(const Ladder& ladder) {
  return {{{0, 0, ladder.amounts(kFrom, ladder.rungs()[0][kFrom])[0]}}, {0}};
}

/// Hears of the solution so far, and of the work since it was last asked. Returns whether to go on.
using Watcher = FunctionRef<bool(const Solution&, double work)>;

/// The cost of a plan, without its traces.
double cost_of(const Ladder& ladder, const Sides& sides, Rung rung, const Flows& plan);

/// Improves a feasible plan, from a guess `g` at the targets' potentials, until it is optimal or
/// the watcher has had enough. The simplex sees only a few arcs for each node, and after each solve
/// every node's most promising arcs are added.
Solution solve_rung(Ladder& ladder, const Sides& sides, Rung rung, Flows plan,
                    std::vector<double> g, Watcher watcher);

}  // namespace wbary::exact
