// Bounds on the unregularized optimum, valid at any iterate.
#pragma once

#include <vector>

#include "geometry/cost.h"
#include "iterate/schedule.h"

namespace wbary {

/// A plan with exact marginals, by Altschuler, Weed and Rigollet's rounding: rows and then columns
/// are scaled down to their targets, and the missing mass is spread by a rank-one term. It is
/// exp(f[i] + g[j] - C[i][j] / reg) + missing_rows[i] missing_columns[j] / Σ missing_rows.
struct RoundedPlan {
  std::vector<double> f;
  std::vector<double> g;
  double cost = 0;  ///< Includes the allowance.
  double repair = 0;
  double allowance = 0;
  double cost_before_repair = 0;  ///< Of the first term alone, with no allowance.
  double forbidden = 0;           ///< The mass on forbidden moves, before the rank-one term.
  std::vector<double> missing_rows{};
};

/// Rounds the plan of log-scalings (f, g) onto (a, b), without forming it. An empty f stands for
/// the one that makes the rows exact. With forbidden moves, a barycenter b may be just out of
/// reach, and `stake` is what moving a unit of it can then cost the other agents.
RoundedPlan round_plan(const Geometry& geometry, const Kernel& kernel, double reg, ConstValues a,
                       ConstValues b, ConstValues f, ConstValues g, Workspace& work,
                       double stake = 0);

/// The same rounding on a row-major matrix, in place. Returns its cost. What would fall on a
/// forbidden move is left out of the plan, and priced at the detour's cost.
double round_dense_plan(const Geometry& geometry, ConstValues a, ConstValues b, Values plan);

/// Σ a[i] minima[i], less the allowance for rounding.
double row_bound(const Geometry& geometry, ConstValues a, ConstValues minima);

struct DualBound {
  std::vector<double> source;
  std::vector<double> target;
  double value = 0;
};

/// Makes a guess at the target's potential, in the cost's units, into a feasible pair by
/// alternating c-transforms, which can only raise its value.
DualBound feasible_potentials(const Geometry& geometry, ConstValues a, ConstValues b,
                              std::vector<double> guess, Workspace& work);
/// Gives each entry that is log 0 the highest potential that keeps the pair feasible.
void fill_potentials(const Geometry& geometry, Values f, Values g);
/// `feasible_potentials`, with their value for measures that must be moved whole.
DualBound dual_bound(const Geometry& geometry, ConstValues a, ConstValues b,
                     std::vector<double> guess, Workspace& work);

}  // namespace wbary
