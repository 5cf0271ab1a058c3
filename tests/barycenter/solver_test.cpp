#include "wbary/barycenter/solver.h"

#include <gmock/gmock.h>

#include "support/problems.h"
#include "support/refusal.h"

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
