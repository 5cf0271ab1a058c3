#include "wbary/transport/solver.h"

#include <gmock/gmock.h>

#include "support/reference.h"
#include "support/refusal.h"

#include <cmath>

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

TEST(TransportSolver, ItsOperatorAndValueAreThoseOfThePlainPlan) {
  Dice dice(2);
  const Table cost = dice.table(6, 9, 3, 4);
  const Vector a = dice.measure(6);
  const Vector b = dice.measure(9);
  const Vector on_atoms = dice.reals(6, -1, 1);
  const Vector on_points = dice.reals(9, -1, 1);
  for (const double rho : {HUGE_VAL, 2.0}) {
    TransportOptions options{.accuracy = {.reg = 0.05, .tol = 1e-11}};
    if (rho < HUGE_VAL) options.unbalanced = rho;
    TransportSolver solver(geometry_of(cost), a, b, options);
    EXPECT_REFUSED(solver.plan(), "not been solved");
    solver.solve();
    const PlainPlan plain(scaling_plan(cost, a, b, 0.05, rho), 6);
    EXPECT_LT(l1(solver.plan().apply(on_points), plain.apply(on_points)), 1e-9);
    EXPECT_LT(l1(solver.plan().apply_transposed(on_atoms), plain.apply_transposed(on_atoms)), 1e-9);
    EXPECT_NEAR(solver.regularized_value(), plain.value(cost, a, b, 0.05, rho), 1e-9);
    EXPECT_REFUSED(solver.plan().apply(on_atoms), "9");
  }
}

TEST(TransportSolver, AnExactPlanIsAnOperatorToo) {
  Dice dice(3);
  const Vector a = dice.measure(7);
  const Vector b = dice.measure(7);
  TransportSolver solver(grid_geometry({{7}, {1}}), a, b, {.method = TransportMethod::kExact});
  solver.solve();
  EXPECT_LT(l1(solver.plan().apply(Vector(7, 1)), a), 1e-14);
  EXPECT_LT(l1(solver.plan().apply_transposed(Vector(7, 1)), b), 1e-14);
  EXPECT_NEAR(solver.regularized_value(), line_transport(a, b, 2), 1e-10);
}

}  // namespace
}  // namespace wbary::test
