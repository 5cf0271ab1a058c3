#include "wbary/barycenter/solver.h"

#include <gmock/gmock.h>

#include "support/problems.h"
#include "support/refusal.h"

#include <cmath>

namespace wbary::test {
namespace {

TEST(BarycenterSolver, NewWeightsGiveTheirOwnBarycenterInFewerRounds) {
  Sample sample(5);
  const BarycenterOptions options = scaled_variants(8e-3)[0];
  BarycenterSolver solver(sample.problem("ring"), options);
  EXPECT_EQ(solver.solve().barycenter,
            solve_barycenter(sample.problem("ring"), options).barycenter);
  EXPECT_EQ(solver.solve().rounds, 0);

  sample.weights[1] *= 1.001;
  solver.set_weights(sample.weights);
  const BarycenterResult warm = solver.solve();
  EXPECT_LT(l1(warm.barycenter, sample.reference(8e-3)), 1e-7);
  EXPECT_LT(warm.rounds, solve_barycenter(sample.problem("ring"), options).rounds);

  sample.weights = {9, 1, 1, 1, 30};
  solver.set_weights(sample.weights);
  EXPECT_LT(l1(solver.solve().barycenter, sample.reference(8e-3)), 1e-7);
}

TEST(BarycenterSolver, ANewSupportOfAnySizeGivesItsOwnBarycenter) {
  Dice dice(1);
  const Points atoms{2, dice.reals(24, 0, 1)};
  const Table measures{dice.measure(12), dice.measure(12), dice.measure(12)};
  const auto problem = [&](const GeometryPtr& geometry) {
    BarycenterProblem whole{make_graph("path", 3)};
    for (const Vector& measure : measures) whole.agents.push_back({measure, geometry});
    return whole;
  };
  const BarycenterOptions options = scaled_variants(5e-3)[0];
  Points support{2, dice.reals(30, 0, 1)};
  BarycenterSolver solver(problem(point_geometry(atoms, support)), options);
  solver.solve();
  for (const bool grows : {false, true}) {
    support.coordinates[3] += 1e-4;
    if (grows) support.coordinates.insert(support.coordinates.end(), {0.5, 0.5});
    const GeometryPtr geometry = point_geometry(atoms, support);
    solver.set_geometries({3, geometry});
    const BarycenterResult found = solver.solve();
    const BarycenterResult cold = solve_barycenter(problem(geometry), options);
    EXPECT_LT(l1(found.barycenter, cold.barycenter), 1e-7);
    EXPECT_EQ(found.rounds < cold.rounds, !grows);
  }
}

TEST(BarycenterSolver, NewMeasuresGiveTheirOwnBarycenterInFewerRounds) {
  Sample sample(4);
  const BarycenterOptions options = scaled_variants(8e-3)[0];
  BarycenterSolver solver(sample.problem("ring"), options);
  const std::int64_t cold = solver.solve().rounds;
  for (std::size_t j = 0; j < 35; ++j)
    sample.measures[2][j] += 1e-5 * (sample.measures[3][j] - sample.measures[2][j]);
  solver.set_measures(sample.measures);
  EXPECT_REFUSED(solver.plan(0), "not been solved");
  EXPECT_REFUSED(solver.set_measures(Table(4, Vector(35))), "no mass");
  const BarycenterResult warm = solver.solve();
  EXPECT_LT(l1(warm.barycenter, sample.reference(8e-3)), 1e-7);
  EXPECT_LT(warm.rounds, cold);
}

TEST(BarycenterSolver, ItsOperatorsAndValueAreThoseOfThePlainPlans) {
  const Sample sample(3);
  const Table cost = grid_costs(sample.grid, Metric::kSquaredEuclidean);
  const Vector probe = Dice(4).reals(35, -1, 1);
  for (const double rho : {HUGE_VAL, 0.5}) {
    BarycenterOptions options{.accuracy = {.reg = 0.03, .tol = 1e-11}};
    if (rho < HUGE_VAL) options.unbalanced = rho;
    BarycenterSolver solver(sample.problem("path"), options);
    const Vector mean = solver.solve().barycenter;
    double value = 0;
    for (std::size_t k = 0; k < 3; ++k) {
      const PlainPlan plain(scaling_plan(cost, sample.measures[k], mean, 0.03, rho), 35);
      EXPECT_LT(l1(solver.plan(k).apply(probe), plain.apply(probe)), 1e-8);
      EXPECT_LT(l1(solver.plan(k).apply_transposed(probe), plain.apply_transposed(probe)), 1e-8);
      value += sample.weights[k] * plain.value(cost, sample.measures[k], mean, 0.03, rho);
    }
    EXPECT_NEAR(solver.regularized_value(), value / total(sample.weights), 1e-8);
  }
}

TEST(BarycenterSolver, ARefusedChangeLeavesItAsItWas) {
  const Sample sample(3);
  BarycenterSolver solver(sample.problem("ring"), scaled_variants(0.01)[0]);
  EXPECT_REFUSED(solver.set_weights({1, 0, 1}), "weights must be positive");
  const GeometryPtr other = grid_geometry(Grid::unit({7, 5}));
  EXPECT_REFUSED(solver.set_geometries({other, other, grid_geometry(Grid::unit({4}))}), "agent 2");
  EXPECT_REFUSED(solver.set_geometries({other}), "given 1 agents");
  EXPECT_LT(l1(solver.solve().barycenter, sample.reference(0.01)), 1e-7);
}

}  // namespace
}  // namespace wbary::test
