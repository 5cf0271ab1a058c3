// The linear systems that give the gradients of a regularized solution, however it was found.
// docs/method.md derives them. Π is a plan with each row scaled to sum 1, and Π' its transpose so
// scaled. Both are defined for empty bins too.
#pragma once

#include <vector>

#include "geometry/cost.h"

namespace wbary {

struct AdjointSettings {
  double reg = 0;
  double tol = 1e-9;  ///< The share of the first residual that may be left.
  int threads = 1;
};

/// One side of a pair.
struct AdjointSide {
  ConstValues scaling;  ///< Its log-scalings.
  double softness = 0;  ///< reg over its penalty, and 0 for a fixed marginal.
  Values values;        ///< The right-hand side, which the solution replaces.
};

/// Solves (1 + s) λ + Π μ = α for the rows, together with (1 + t) μ + Π' λ = β for the columns.
/// Between fixed marginals, the columns' mean of μ is 0. Returns the share of the residual that is
/// left.
double solve_pair_adjoint(const Geometry& geometry, const AdjointSide& rows,
                          const AdjointSide& columns, const AdjointSettings& settings);

/// A balanced barycenter's solution. The agents' vectors follow one another.
struct BarycenterSolution {
  ConstValues measures;  ///< Each of mass 1.
  ConstValues weights;   ///< They sum to 1.
  ConstValues duals;
  ConstValues barycenter;
};

struct BarycenterAdjoint {
  std::vector<double> at_points;   ///< Each agent's y, whose weighted mean is the loss's gradient.
  std::vector<double> at_atoms;    ///< Each agent's Π y.
  std::vector<double> multiplier;  ///< That of the constraint on the duals: q (y - Π' Π y).
  double residual = 0;             ///< The share that is left.
  double disagreement = 0;  ///< The largest L1 distance from a plan's columns to the barycenter.
};

/// For a loss whose gradient in the barycenter is `gradient`.
BarycenterAdjoint solve_barycenter_adjoint(const Geometry& geometry,
                                           const BarycenterSolution& solution, ConstValues gradient,
                                           const AdjointSettings& settings);

}  // namespace wbary
