#include "solvers/plan_operator.h"

#include "base/refuse.h"

namespace wbary {
namespace {

std::vector<double> product(const PlanOperator::Parts& plan, ConstValues values, bool transposed) {
  const Geometry& geometry = *plan.geometry;
  const std::size_t needed = transposed ? geometry.atoms() : geometry.points();
  if (values.size() != needed)
    refuse("the plan takes {} values, but there are {}", needed, values.size());
  std::vector<double> out(transposed ? geometry.points() : geometry.atoms());
  Workspace work;
  if (plan.kernel) plan.kernel->apply_plan(plan.f, plan.g, values, out, work, transposed);
  for (const auto& [atom, point, mass] : plan.moves)
    out[transposed ? point : atom] += mass * values[transposed ? atom : point];
  return out;
}

}  // namespace

std::vector<double> PlanOperator::apply(ConstValues values) const {
  return product(*parts_, values, false);
}

std::vector<double> PlanOperator::apply_transposed(ConstValues values) const {
  return product(*parts_, values, true);
}

std::shared_ptr<PlanOperator::Parts> scaled_plan(GeometryPtr geometry, double reg,
                                                 std::vector<double> f, std::vector<double> g) {
  auto plan = std::make_shared<PlanOperator::Parts>(
      PlanOperator::Parts{std::move(geometry), {}, reg, std::move(f), std::move(g)});
  plan->kernel = plan->geometry->kernel();
  plan->kernel->set_reg(reg, 1);
  return plan;
}

double regularized_value(const Model& model, const std::shared_ptr<const PlanOperator::Parts>& plan,
                         ConstValues source, ConstValues target) {
  const std::vector<double> rows = product(*plan, std::vector(target.size(), 1.0), false);
  const std::vector<double> columns = product(*plan, std::vector(source.size(), 1.0), true);
  return model.regularized_value({plan->reg, plan->f, rows, source, plan->g, columns, target});
}

}  // namespace wbary
