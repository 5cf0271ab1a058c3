#include <gmock/gmock.h>

#include <cmath>

#include "support/problems.h"
#include "wbary/transport/transport.h"

namespace wbary::test {
namespace {

BarycenterOptions with(Steps steps, Accuracy accuracy) {
  BarycenterOptions options;
  options.steps = steps;
  options.accuracy = accuracy;
  options.keep_duals = true;
  return options;
}

const std::vector<Grid> kGrids{
    Grid::unit({1500}), Grid::unit({75, 58}), Grid::unit({24, 19, 22}), {{90, 30}, {0.01, 0.025}}};

// These grids are too large for the plain reference, which scaled steps are tested against.
TEST(AutoSteps, FindTheBarycenterInAThirdOfTheRoundsOnGridsOfEachDimension) {
  for (const Grid& grid : kGrids) {
    SCOPED_TRACE(testing::PrintToString(grid.shape));
    const Sample sample = bumps(4, grid);
    const Accuracy accuracy{
        (grid.shape.size() == 1 ? 20 : 1) * std::pow(grid.spacing[0], 2), {}, 1e-8};
    const auto found = solve_barycenter(sample.problem("ring"), with(Steps::kAuto, accuracy));
    const auto slow = solve_barycenter(sample.problem("ring"), with(Steps::kScaled, accuracy));
    EXPECT_EQ(found.status, Status::kConverged);
    EXPECT_LT(l1(found.barycenter, slow.barycenter), 1e-7);
    EXPECT_NEAR(found.cost, slow.cost, 1e-8);
    EXPECT_NEAR(found.cost_lower_bound, slow.cost_lower_bound, 1e-8);
    EXPECT_LT(3 * found.rounds, slow.rounds);
    for (std::size_t j = 0; j < grid.size(); ++j) {
      double excess = 0;
      for (std::size_t k = 0; k < 4; ++k) excess += sample.weights[k] * found.duals[k][j];
      ASSERT_NEAR(excess, 0, 1e-8);
    }
  }
}

TEST(AutoSteps, FindThePlanOfAPairInHalfTheRounds) {
  for (const Grid& grid : kGrids) {
    SCOPED_TRACE(testing::PrintToString(grid.shape));
    const Table pair = bumps(2, grid).measures;
    TransportOptions options;
    options.accuracy = {(grid.shape.size() == 1 ? 20 : 1) * std::pow(grid.spacing[0], 2), {}, 1e-8};
    const auto found = solve_transport(grid_geometry(grid), pair[0], pair[1], options);
    options.steps = Steps::kScaled;
    const auto slow = solve_transport(grid_geometry(grid), pair[0], pair[1], options);
    EXPECT_LE(found.marginal_error, 1e-8);
    EXPECT_NEAR(found.cost, slow.cost, 1e-8);
    EXPECT_LT(2 * found.rounds, slow.rounds);
  }
}

TEST(AutoSteps, SpendMostRoundsOfABlurredProblemOnCoarserGrids) {
  const Sample sample = bumps(2, Grid::unit({200, 210}));
  const auto result = solve_barycenter(sample.problem("path"), with(Steps::kAuto, {2e-3}));
  EXPECT_EQ(result.status, Status::kConverged);
  EXPECT_LT(result.bytes_sent, 0.5 * static_cast<double>(result.rounds) * 2 * 8 * 200 * 210);
}

// On a line the barycenter of two measures costs w (1 - w) times their distance, if the points
// allow.
TEST(AutoSteps, BoundsHoldWhenStoppedOnACoarseGridAndCloseUnderEpsilon) {
  Sample sample = bumps(2, Grid::unit({2500}));
  for (Vector& measure : sample.measures) {
    const double mass = total(measure);
    for (double& value : measure) value /= mass;
  }
  const double share = sample.weights[0] / total(sample.weights);
  const double cell = 1 / (2499.0 * 2499);
  const double least =
      share * (1 - share) * line_transport(sample.measures[0], sample.measures[1], 2) * cell;
  // Three agents on a path form no mean, so they start from a coarse grid, not from quantiles.
  sample.measures.push_back(sample.measures[1]);
  sample.weights.push_back(sample.weights[1] /= 2);
  for (const std::int64_t rounds : {0, 3, 11, 100000}) {
    const auto result =
        solve_barycenter(sample.problem("path"), with(Steps::kAuto, {{}, 1e-6, 1e-6, rounds}));
    EXPECT_EQ(result.barycenter.size(), 2500);
    EXPECT_NEAR(total(result.barycenter), 1, 1e-12);
    EXPECT_LE(result.cost_lower_bound, least + cell / 4);
    EXPECT_GE(result.cost, least);
    EXPECT_EQ(result.status, rounds < 100000 ? Status::kMaxRounds : Status::kConverged);
    EXPECT_EQ(result.cost - result.cost_lower_bound <= 1e-6, rounds == 100000);
  }
}

TEST(AutoSteps, HandOverToMomentumFarBelowACellAndWhenTheyStall) {
  const Sample sample(4);
  const auto handed_over = [&](const Accuracy& accuracy) {
    BarycenterOptions options = with(Steps::kAuto, accuracy);
    options.warm_start = false;
    double flag = -1;
    solve_barycenter(sample.problem("ring"), options, {}, {.save = [&](const Snapshot& state) {
                       flag = state.scalars.at("handed_over");
                     }});
    return flag;
  };
  EXPECT_EQ(handed_over({0.02, {}, 1e-300, 25}), 0);
  EXPECT_EQ(handed_over({0.02, {}, 1e-300, 400}), 1);  // Nothing improves on rounding error.
  EXPECT_EQ(handed_over({1e-3, {}, 1e-300, 0}), 1);
}

TEST(AutoSteps, AgentsOnDifferentGridsOfOneSizeGetNoCoarseGrid) {
  Sample sample(2, 1, Grid::unit({40, 30}));
  BarycenterProblem problem = sample.problem("path");
  problem.agents[1].geometry = grid_geometry(Grid::unit({30, 40}));
  EXPECT_LT(l1(solve_barycenter(problem, with(Steps::kAuto, {0.01, {}, 1e-9})).barycenter,
               solve_barycenter(problem, with(Steps::kScaled, {0.01, {}, 1e-9})).barycenter),
            1e-7);
}

TEST(Defaults, BlurOverOneCellHoweverFineTheGrid) {
  BarycenterProblem problem{make_graph("path", 2)};
  for (const std::size_t cell : {300, 2700}) {
    problem.agents.push_back({Vector(3001), grid_geometry(Grid::unit({3001}))});
    problem.agents.back().measure[cell] = 1;
  }
  EXPECT_EQ(solve_barycenter(problem).algorithm.method, BarycenterMethod::kQuantiles);
  BarycenterOptions options{.method = BarycenterMethod::kApdgcd};
  EXPECT_GT(solve_barycenter(problem, options).barycenter[1500], 0.99);
  options.sharpen = false;
  const auto result = solve_barycenter(problem, options);
  EXPECT_NEAR(result.reg * 3000 * 3000, 1, 1e-12);
  EXPECT_NEAR(result.barycenter[1501] / result.barycenter[1500], std::exp(-1), 1e-5);
}

}  // namespace
}  // namespace wbary::test
