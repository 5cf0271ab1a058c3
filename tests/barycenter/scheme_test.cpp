// Parts of the method that a converged answer would not miss.
#include <gmock/gmock.h>

#include <cmath>

#include "support/problems.h"

namespace wbary::test {
namespace {

BarycenterOptions after_rounds(std::int64_t rounds, double reg, Steps steps = Steps::kScaled) {
  BarycenterOptions options;
  options.accuracy = {reg, {}, 1e-9, rounds};
  options.steps = steps;
  options.keep_estimates = options.keep_duals = true;
  return options;
}

TEST(Scheme, AnUnconvergedResultIsTheWeightedMeanOfTheEstimates) {
  const Sample sample(4);
  const auto result = solve_barycenter(sample.problem("ring"), after_rounds(1, 0.01));
  Vector expected(sample.grid.size());
  for (std::size_t k = 0; k < 4; ++k) {
    for (std::size_t j = 0; j < expected.size(); ++j)
      expected[j] += sample.weights[k] / total(sample.weights) * result.estimates[k][j];
  }
  EXPECT_GT(result.disagreement, 0.01);
  EXPECT_LT(l1(result.barycenter, expected), 1e-14);
}

TEST(Scheme, TheLowerBoundSurvivesAnyDualsAndKeepsItsBest) {
  const Sample sample(2);
  const auto solved = solve_barycenter(sample.problem("path"), after_rounds(9999, 0.01));
  const auto bound_after = [&](const std::function<void(Snapshot&)>& change) {
    return solve_barycenter(sample.problem("path"), after_rounds(0, 0.01), {}, {.restore = change})
        .cost_lower_bound;
  };
  EXPECT_LE(bound_after([](Snapshot& state) {
              for (const auto row : state.fields[0].rows) std::ranges::fill(row, -500);
            }),
            solved.cost);
  EXPECT_EQ(bound_after([](Snapshot& state) { state.fields[0].rows[0][3] = 500; }), 0);
  ASSERT_GT(solved.cost_lower_bound, 0);
  EXPECT_EQ(bound_after([&](Snapshot& state) {
              state.scalars["best_lower_bound"] = solved.cost_lower_bound;
            }),
            solved.cost_lower_bound);
}

TEST(Scheme, RestartedMomentumNeedsAFifthOfTheRoundsOfProjections) {
  const Sample sample(4, 1, Grid::unit({16, 16}));
  BarycenterOptions options = after_rounds(99999, 2e-3);
  const std::int64_t accelerated = solve_barycenter(sample.problem("complete"), options).rounds;
  options.method = BarycenterMethod::kIbp;
  EXPECT_LT(5 * accelerated, solve_barycenter(sample.problem("complete"), options).rounds);
}

// Without momentum, on a complete graph, a round moves each u_k by the mean of log q less its own.
TEST(Scheme, ANewStageStartsFromTheLastOnesPotentials) {
  const Sample sample(2);
  const Table cost = grid_costs(sample.grid, Metric::kSquaredEuclidean);
  BarycenterOptions options = after_rounds(9999, 0.002);
  options.method = BarycenterMethod::kIbp;
  options.warm_start = true;
  const auto found =
      solve_barycenter(sample.problem("path"), options, {},
                       {[](const Progress& now) { return Request{now.reg == 0.002}; }});
  options.accuracy = {0.008, {}, 1e-9, found.rounds - 1};
  Table duals = solve_barycenter(sample.problem("path"), options).duals;
  Table log_q;
  for (std::size_t k = 0; k < 2; ++k) {
    for (double& value : duals[k]) value *= 4;
    log_q.push_back(log_gradient(cost, 0.002, sample.measures[k], duals[k]));
  }
  for (std::size_t j = 0; j < cost.size(); ++j)
    duals[0][j] += sample.weights[1] / total(sample.weights) * (log_q[1][j] - log_q[0][j]);
  EXPECT_LT(l1(found.duals[0], duals[0]), 1e-10);
}

TEST(Scheme, AStopInAnEarlyStageIsNeverConverged) {
  const Sample sample(3);
  int early_agreements = 0;
  for (std::int64_t rounds = 0; rounds < 60; ++rounds) {
    const auto result = solve_barycenter(sample.problem("path"), after_rounds(rounds, 1e-4));
    EXPECT_EQ(result.status, Status::kMaxRounds);
    early_agreements += result.reg_reached > 1e-4 && result.disagreement <= 1e-2 ? 1 : 0;
  }
  EXPECT_GT(early_agreements, 0);
}

TEST(Scheme, LipschitzStepsReportTheAverageWeightedByOneOverTheta) {
  const Sample sample(3);
  const Table cost = grid_costs(sample.grid, Metric::kSquaredEuclidean);
  Vector sum(cost.size());
  double weight = 0;
  double theta = 1;
  for (std::int64_t rounds = 0; rounds < 5; ++rounds) {
    const auto result =
        solve_barycenter(sample.problem("path"), after_rounds(rounds, 0.05, Steps::kLipschitz));
    const Vector log_q = log_gradient(cost, 0.05, sample.measures[1], result.duals[1]);
    for (std::size_t j = 0; j < sum.size(); ++j) {
      if (rounds > 0) {
        EXPECT_NEAR(result.estimates[1][j], sum[j] / weight, 1e-14);
      }
      sum[j] += std::exp(log_q[j]) / theta;
    }
    weight += 1 / theta;
    theta = (std::sqrt(std::pow(theta, 4) + 4 * theta * theta) - theta * theta) / 2;
  }
}

TEST(Scheme, ThePapersEpsilonGivesEachAgentItsOwnRegularization) {
  const Sample sample(3);
  const Table cost = grid_costs(sample.grid, Metric::kSquaredEuclidean);
  BarycenterOptions options = after_rounds(0, 0, Steps::kLipschitz);
  options.accuracy = {{}, 0.3, 1e-6, 0};
  const auto result = solve_barycenter(sample.problem("path"), options);
  const double share = 0.3 / std::ranges::max(cost[0]) / 8;
  for (std::size_t k = 0; k < 3; ++k) {
    Vector mass = sample.measures[k];
    for (double& value : mass) value = (1 - share) * value + share / 35;
    const double reg = 0.3 / (4 * 3 * sample.weights[k] / total(sample.weights) * std::log(35));
    Vector expected = log_gradient(cost, reg, mass, Vector(35));
    for (double& value : expected) value = std::exp(value);
    EXPECT_LT(l1(result.estimates[k], expected), 1e-12);
  }
}

TEST(Scheme, AGreedyEdgeMovesWhereItsEndsDisagreeMost) {
  for (unsigned seed = 0; seed < 8; ++seed) {
    const Sample sample(2, seed);
    BarycenterOptions options = after_rounds(0, 0.05);
    options.block.count = 1;
    const Table q = solve_barycenter(sample.problem("path"), options).estimates;
    Vector scores(35);
    for (std::size_t j = 0; j < 35; ++j)
      scores[j] = (q[0][j] - q[1][j]) * std::log(q[0][j] / q[1][j]);
    options.accuracy.max_rounds = 1;
    const Vector moved = solve_barycenter(sample.problem("path"), options).duals[0];
    EXPECT_EQ(std::ranges::count(moved, 0), 34);
    EXPECT_NE(moved[std::ranges::max_element(scores) - scores.begin()], 0);
  }
}

}  // namespace
}  // namespace wbary::test
