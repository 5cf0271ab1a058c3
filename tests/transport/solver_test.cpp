#include "wbary/transport/solver.h"

#include <gmock/gmock.h>

#include "support/reference.h"
#include "support/refusal.h"

namespace wbary::test {
namespace {

TEST(TransportSolver, ChangedCostsAndMeasuresGiveTheirOwnPlans) {
  Dice dice(1);
  Table cost = dice.table(8, 11, 0, 1);
  const Vector a = dice.measure(8);
  Vector b = dice.measure(11, 0.4);
  TransportOptions options;
  options.accuracy = {0.02, {}, 1e-10, {}};
  options.keep_plan = true;
  TransportSolver solver(geometry_of(cost), a, b, options);
  const std::int64_t cold = solver.solve().rounds;

  for (double& value : cost[2]) value += dice.real(0, 1e-5);
  solver.set_geometry(geometry_of(cost));
  const TransportResult warm = solver.solve();
  EXPECT_LT(l1(warm.plan, scaling_plan(cost, a, b, 0.02)), 1e-8);
  EXPECT_LT(warm.rounds, cold);

  b = dice.measure(11, 0);
  solver.set_measures(a, b);
  EXPECT_REFUSED(solver.set_measures(a, Vector(11)), "no mass");
  EXPECT_REFUSED(solver.set_geometry(geometry_of(transposed(cost))), "shape (11, 8)");
  EXPECT_LT(l1(solver.solve().plan, scaling_plan(cost, a, b, 0.02)), 1e-8);
}

}  // namespace
}  // namespace wbary::test
