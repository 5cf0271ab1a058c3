#pragma once

#include <limits>

#include "base/function_ref.h"
#include "transport/exact/hierarchy.h"

namespace wbary::exact {

/// The best plan and the best potentials found on one level.
struct Solution {
  Flows plan;
  std::vector<double> f;
  double cost = std::numeric_limits<double>::infinity();
  double lower = -cost;
};

/// Between the two nodes of the top level.
inline Solution top_solution(const Hierarchy& hierarchy) {
  return {{{0, 0, hierarchy.amounts(kFrom, hierarchy.all_levels()[0][kFrom])[0]}}, {0}};
}

/// Hears of the solution so far, and of the work since it was last asked. Returns whether to go on.
using Watcher = FunctionRef<bool(const Solution&, double work)>;

/// The cost of a plan, without its traces.
double cost_of(const Hierarchy& hierarchy, const Sides& sides, Levels levels, const Flows& plan);

/// Improves a feasible plan, from a guess `g` at the targets' potentials, until it is optimal or
/// the watcher has had enough. The simplex sees only a few arcs for each node, and after each solve
/// every node's most promising arcs are added.
Solution solve_levels(Hierarchy& hierarchy, const Sides& sides, Levels levels, Flows plan,
                      std::vector<double> g, Watcher watcher);

}  // namespace wbary::exact
