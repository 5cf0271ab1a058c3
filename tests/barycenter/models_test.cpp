// The debiased and the unbalanced barycenter against plain matrix scaling, and the free support.
#include <gmock/gmock.h>

#include <cmath>

#include "support/problems.h"
#include "support/refusal.h"
#include "wbary/barycenter/free_support.h"
#include "wbary/barycenter/solver.h"

namespace wbary::test {
namespace {

TEST(Debiased, ItIsTheBarycenterOfJanatisIterationOnAnyGraph) {
  const Sample sample(4);
  const Vector expected = debiased_barycenter(grid_costs(sample.grid, Metric::kSquaredEuclidean),
                                              sample.measures, sample.weights, 0.02);
  for (const char* topology : {"complete", "path", "directed-ring"}) {
    const BarycenterResult result = solve_barycenter(
        sample.problem(topology), {.accuracy = {.reg = 0.02, .tol = 1e-10}, .debias = true});
    EXPECT_EQ(result.status, Status::kConverged) << topology;
    EXPECT_LT(l1(result.barycenter, expected), 1e-7) << topology;
  }
}

TEST(Debiased, ANewSupportBringsItsOwnCosts) {
  Dice dice(1);
  const Points atoms{2, dice.reals(24, 0, 1)};
  const Table measures{dice.measure(12), dice.measure(12)};
  const auto problem = [&](const Points& support) {
    const GeometryPtr geometry = point_geometry(atoms, support);
    return BarycenterProblem{make_graph("path", 2),
                             {},
                             {},
                             {{measures[0], geometry}, {measures[1], geometry}},
                             point_geometry(support, support)};
  };
  const BarycenterOptions options{.accuracy = {.reg = 0.03, .tol = 1e-10}, .debias = true};
  BarycenterSolver solver(problem({2, dice.reals(16, 0, 1)}), options);
  solver.solve();
  for (const std::size_t points : {8, 11}) {
    const Points support{2, dice.reals(2 * points, 0, 1)};
    const Vector expected = solve_barycenter(problem(support), options).barycenter;
    solver.set_geometries({2, point_geometry(atoms, support)});
    EXPECT_LT(l1(solver.solve().barycenter, expected), 1e-6);

    const GeometryPtr matrix = geometry_of(point_costs(atoms, support, Metric::kSquaredEuclidean));
    EXPECT_REFUSED(solver.set_geometries({2, matrix}), "own points");
    solver.set_geometries({2, matrix}, point_geometry(support, support));
    EXPECT_LT(l1(solver.solve().barycenter, expected), 1e-6);
  }
}

TEST(UnbalancedBarycenter, ItIsThatOfPlainScalingAndItsBoundsEncloseTheLostMass) {
  Sample sample(4);
  for (std::size_t k = 0; k < 4; ++k) {
    for (double& mass : sample.measures[k])
      mass *= static_cast<double>(k * k);  // The first is empty.
  }
  const double rho = 0.3;
  const Vector expected = unbalanced_barycenter(grid_costs(sample.grid, Metric::kSquaredEuclidean),
                                                sample.measures, sample.weights, 0.01, rho);
  const BarycenterResult blurred = solve_barycenter(
      sample.problem("ring"), {.accuracy = {.reg = 0.01, .tol = 1e-10}, .unbalanced = rho});
  EXPECT_LT(l1(blurred.barycenter, expected), 1e-7);

  // Without regularization, the optimal cost is ρ times the mass that is lost.
  const BarycenterResult sharp =
      solve_barycenter(sample.problem("ring"), {.accuracy = {1e-6}, .unbalanced = rho});
  double mean_mass = 0;
  for (std::size_t k = 0; k < 4; ++k)
    mean_mass += sample.weights[k] * total(sample.measures[k]) / total(sample.weights);
  const double optimum = rho * (mean_mass - total(sharp.barycenter));
  EXPECT_NEAR(sharp.cost, optimum, 1e-3 * optimum);
  EXPECT_LT(blurred.cost_lower_bound, optimum);
  EXPECT_GT(blurred.cost, optimum);
}

TEST(FreeSupport, AnAgentsSolveThatDoesNotConvergeIsNotCalledConverged) {
  Dice dice(2);
  FreeSupportProblem problem{make_graph("path", 2)};
  problem.clouds = {{{2, dice.reals(10, 0, 1)}}, {{2, dice.reals(14, 0, 1)}}};
  problem.points = 3;
  // No double can tell the scalings of so sharp a plan apart.
  const BarycenterResult result = solve_free_support(problem, {.accuracy = {1e-60}});
  EXPECT_EQ(result.status, Status::kMaxRounds);
  EXPECT_GT(result.disagreement, 1e-6);
}

TEST(FreeSupport, UnbalancedPointsMeetInTheMiddleAndLoseWhatTheClosedFormSays) {
  // A mass a that meets a mass q at a cost c pays ρ (a + q - 2 √(a q) exp(-c / 2ρ)).
  const double rho = 0.7;
  FreeSupportProblem problem{make_graph("path", 2)};
  problem.clouds = {{{2, {0, 0}}, {4}}, {{2, {0.6, 0.8}}, {4}}};
  const BarycenterResult result =
      solve_free_support(problem, {.accuracy = {.tol = 1e-14}, .unbalanced = rho});
  const double mass = 4 * std::exp(-0.25 / rho);
  EXPECT_EQ(result.status, Status::kConverged);
  EXPECT_LT(l1(result.support.coordinates, {0.3, 0.4}), 1e-5);
  EXPECT_NEAR(result.barycenter.at(0), mass, 1e-5);
  EXPECT_NEAR(result.cost, rho * (4 - mass), 1e-9);
}

}  // namespace
}  // namespace wbary::test
