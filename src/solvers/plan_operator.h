#pragma once

#include "barycenter/model.h"
#include "wbary/transport/plan.h"

namespace wbary {

/// Either the log-scalings and a kernel, or the moves.
struct PlanOperator::Parts {
  GeometryPtr geometry;
  std::vector<PlanEntry> moves;
  double reg = 0;
  std::vector<double> f, g;
  std::unique_ptr<Kernel> kernel;
};

/// The plan exp(f[i] + g[j] - C[i][j] / reg), whose f may be filled in afterwards.
std::shared_ptr<PlanOperator::Parts> scaled_plan(GeometryPtr geometry, double reg,
                                                 std::vector<double> f, std::vector<double> g);

/// Of such a plan, between these masses.
double regularized_value(const Model& model, const std::shared_ptr<const PlanOperator::Parts>& plan,
                         ConstValues source, ConstValues target);

}  // namespace wbary
