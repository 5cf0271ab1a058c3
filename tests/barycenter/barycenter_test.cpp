#include "wbary/barycenter/barycenter.h"

#include <gmock/gmock.h>

#include <cmath>

#include "support/problems.h"
#include "support/refusal.h"
#include "wbary/transport/transport.h"

namespace wbary::test {
namespace {

TEST(Barycenter, EveryScaledVariantOnEveryGraphMatchesTheReference) {
  const Sample sample(6);
  const Vector expected = sample.reference(0.01);
  for (const char* topology :
       {"complete", "ring", "path", "star", "grid", "hypercube", "random-regular:3"}) {
    int variant = 0;
    for (const BarycenterOptions& options : scaled_variants(0.01)) {
      SCOPED_TRACE(testing::Message() << topology << " variant " << variant++);
      const auto result = solve_barycenter(sample.problem(topology), options);
      EXPECT_EQ(result.status, Status::kConverged);
      EXPECT_LT(l1(result.barycenter, expected), 1e-7);
    }
  }
}

TEST(Barycenter, LipschitzStepsApproachTheReference) {
  const Sample sample(4);
  for (BarycenterOptions options :
       {scaled_variants(0.05)[0], scaled_variants(0.05)[3], scaled_variants(0.05)[6]}) {
    options.steps = Steps::kLipschitz;
    options.accuracy.tol = 1e-4;
    const auto result = solve_barycenter(sample.problem("ring"), options);
    EXPECT_EQ(result.status, Status::kConverged);
    EXPECT_LT(l1(result.barycenter, sample.reference(0.05)), 1e-3);
  }
}

TEST(Barycenter, AWarmStartAveragesOnlyTheLastStage) {
  BarycenterOptions options = scaled_variants(2e-3)[0];
  options.steps = Steps::kLipschitz;
  options.warm_start = true;
  std::vector<double> weights;
  Hooks hooks;
  hooks.on_round = [](const Progress& progress) { return Request{progress.reg == 2e-3}; };
  hooks.save = [&](const Snapshot& state) {
    weights.push_back(state.scalars.at("average_weight"));
  };
  const auto result = solve_barycenter(Sample(4).problem("ring"), options, {}, hooks);
  EXPECT_GT(result.rounds, 1);
  EXPECT_THAT(weights, testing::ElementsAre(1));
}

TEST(Barycenter, PointMassesMatchTheClosedFormAtAnyRegularization) {
  const Grid grid = Grid::unit({40, 23});
  const Table cost = grid_costs(grid, Metric::kSquaredEuclidean);
  const std::vector<std::size_t> spots{30, 500, 912};
  for (const double reg : {1e-1, 1e-3, 1e-5, 1e-6}) {
    BarycenterProblem problem{make_graph("path", 3), {1, 2, 4}, {}, {}};
    Vector expected(grid.size());
    for (std::size_t k = 0; k < 3; ++k) {
      problem.agents.push_back({Vector(grid.size()), grid_geometry(grid)});
      problem.agents[k].measure[spots[k]] = 1;
      for (std::size_t j = 0; j < grid.size(); ++j)
        expected[j] -= problem.weights[k] / 7 * cost[spots[k]][j] / reg;
    }
    const double log_total = log_sums({Vector(grid.size())}, 1, expected)[0];
    for (double& value : expected) value = std::exp(value - log_total);
    BarycenterOptions options;
    options.accuracy = {reg, {}, 1e-9, {}};
    EXPECT_LT(l1(solve_barycenter(problem, options).barycenter, expected), 1e-7) << reg;
  }
}

TEST(Barycenter, RectangularCostsPerAgentMatchTheReferenceAtAnyScale) {
  Dice dice(2);
  std::vector<Table> costs;
  Table measures;
  for (const std::size_t atoms : {3, 9, 6, 1}) {
    costs.push_back(dice.table(atoms, 11, -1, 1));
    measures.push_back(dice.measure(atoms));
  }
  const Vector expected = bregman_barycenter(costs, measures, {1, 1, 1, 1}, 0.05);
  for (const double scale : {1e-30, 1.0, 1e30}) {
    BarycenterProblem problem{make_graph("ring", 4), {}, {}, {}};
    for (std::size_t k = 0; k < 4; ++k) {
      Table cost = costs[k];
      for (Vector& row : cost) {
        for (double& value : row) value *= scale;
      }
      problem.agents.push_back({measures[k], geometry_of(cost)});
    }
    BarycenterOptions options;
    options.accuracy = {0.05 * scale, {}, 1e-10, {}};
    EXPECT_LT(l1(solve_barycenter(problem, options).barycenter, expected), 1e-8) << scale;
  }
}

TEST(Barycenter, MassAndTheDualConstraintHoldAtAnyRound) {
  const Sample sample(5, 3);
  for (BarycenterOptions options : all_variants(0.003)) {
    if (options.accuracy.epsilon) continue;
    options.accuracy.max_rounds = 23;
    options.keep_duals = options.keep_estimates = true;
    const auto result = solve_barycenter(sample.problem("star"), options);
    EXPECT_EQ(result.status, Status::kMaxRounds);
    EXPECT_NEAR(total(result.barycenter), 1, 1e-14);
    Vector constraint(sample.grid.size());
    double disagreement = 0;
    for (std::size_t k = 0; k < 5; ++k) {
      EXPECT_NEAR(total(result.estimates[k]), 1, 1e-12);
      disagreement = std::max(disagreement, l1(result.estimates[k], result.barycenter));
      for (std::size_t j = 0; j < constraint.size(); ++j)
        constraint[j] += sample.weights[k] * result.duals[k][j];
    }
    EXPECT_THAT(constraint, testing::Each(testing::DoubleNear(0, 1e-10)));
    EXPECT_NEAR(result.disagreement, disagreement, 1e-13);
  }
}

TEST(Barycenter, MirroredMeasuresGiveTheMirroredBarycenter) {
  Sample sample(4, 4);
  const BarycenterOptions options = scaled_variants(1e-3)[0];
  Vector expected = solve_barycenter(sample.problem("ring"), options).barycenter;
  std::ranges::reverse(expected);
  for (Vector& measure : sample.measures) std::ranges::reverse(measure);
  EXPECT_LT(l1(solve_barycenter(sample.problem("complete"), options).barycenter, expected), 1e-7);
}

// With two agents the optimum is one transport problem, whose cost goes through the best midpoint.
TEST(Barycenter, BoundsEncloseTheOptimumOfTwoAgents) {
  TransportOptions exact;
  exact.method = TransportMethod::kExact;
  for (unsigned seed = 0; seed < 4; ++seed) {
    const Sample sample(2, seed);
    const Table cost = grid_costs(sample.grid, Metric::kSquaredEuclidean);
    const double share = sample.weights[0] / total(sample.weights);
    Table through(cost.size(), Vector(cost.size(), 1e9));
    for (std::size_t i = 0; i < cost.size(); ++i) {
      for (std::size_t l = 0; l < cost.size(); ++l) {
        for (std::size_t j = 0; j < cost.size(); ++j) {
          through[i][l] = std::min(through[i][l], share * cost[i][j] + (1 - share) * cost[l][j]);
        }
      }
    }
    const double optimum =
        solve_transport(geometry_of(through), sample.measures[0], sample.measures[1], exact).cost;
    for (BarycenterOptions options : all_variants(2e-3)) {
      if (!options.accuracy.epsilon) options.accuracy.max_rounds = 40 * seed;
      const auto result = solve_barycenter(sample.problem("path"), options);
      EXPECT_LE(result.cost_lower_bound, optimum + 1e-15);
      for (std::size_t k = 0; k < 2; ++k) {
        EXPECT_GE(
            result.agent_costs[k],
            solve_transport(geometry_of(cost), sample.measures[k], result.barycenter, exact).cost);
      }
      EXPECT_NEAR(result.cost, share * result.agent_costs[0] + (1 - share) * result.agent_costs[1],
                  1e-15);
      if (!options.accuracy.epsilon) continue;
      EXPECT_EQ(result.status, Status::kConverged);
      EXPECT_LE(result.cost - result.cost_lower_bound, options.accuracy.epsilon);
    }
  }
}

TEST(Barycenter, OneAgentNeedsNoRoundAndGetsItsBlurredMeasure) {
  const Sample sample(1);
  const auto result = solve_barycenter(sample.problem("auto"), scaled_variants(0.01)[0]);
  EXPECT_EQ(result.rounds, 0);
  EXPECT_LT(l1(result.barycenter, sample.reference(0.01)), 1e-12);
}

TEST(Barycenter, AnUnreachableEpsilonSaysSo) {
  BarycenterOptions options;
  options.accuracy.epsilon = 1e-17;
  const auto result = solve_barycenter(Sample(3).problem("ring"), options);
  EXPECT_EQ(result.status, Status::kEpsilonUnreachable);
  EXPECT_THAT(result.cost - result.cost_lower_bound,
              testing::AllOf(testing::Gt(1e-17), testing::Lt(1e-4)));
}

TEST(Barycenter, AHugeCostOnOneMoveDoesNotPutEpsilonOutOfReach) {
  for (unsigned seed = 0; seed < 5; ++seed) {
    Dice dice(seed);
    Table cost = dice.table(12, 12, 0, 1);
    cost[0][1] = 1e9;
    BarycenterProblem problem{make_graph("complete", 4)};
    for (int k = 0; k < 4; ++k) problem.agents.push_back({dice.measure(12, 0), geometry_of(cost)});
    BarycenterOptions options;
    options.accuracy.epsilon = 1e-2;
    const auto result = solve_barycenter(problem, options);
    EXPECT_EQ(result.status, Status::kConverged);
    EXPECT_LE(result.cost - result.cost_lower_bound, 1e-2);
  }
}

TEST(Barycenter, TheGuardRecoversFromABrokenIterateAndFromTooLongAStep) {
  const Sample sample(4);
  for (const bool broken : {true, false}) {
    Hooks hooks;
    hooks.restore = [&](Snapshot& state) {
      if (broken) state.fields[0].rows[2][5] = std::nan("");
      if (!broken) state.scalars["guard_step"] = 6;
    };
    const auto result =
        solve_barycenter(sample.problem("ring"), scaled_variants(0.01)[0], {}, hooks);
    EXPECT_EQ(result.status, Status::kConverged);
    EXPECT_LT(l1(result.barycenter, sample.reference(0.01)), 1e-7);
  }
}

TEST(Barycenter, SaysDivergedWhenEvenTheKeptIterateIsBroken) {
  BarycenterOptions options = scaled_variants(0.01)[0];
  options.steps = Steps::kScaled;
  Hooks hooks;
  hooks.restore = [&](Snapshot& state) {
    for (const Snapshot::Field& field : state.fields) field.rows[1][5] = std::nan("");
  };
  const auto result = solve_barycenter(Sample(4).problem("ring"), options, {}, hooks);
  EXPECT_EQ(result.status, Status::kDiverged);
  EXPECT_LT(result.rounds, 100);
}

TEST(Barycenter, RefusesBadProblemsByName) {
  const Sample sample(3);
  BarycenterProblem problem = sample.problem("ring");
  problem.agents[2].measure[4] = std::nan("");
  EXPECT_REFUSED(solve_barycenter(problem), "agent 2: the value at [4] is NaN");
  problem.agents[2].measure.resize(3);
  EXPECT_REFUSED(solve_barycenter(problem), "agent 2: its cost has shape (35, 35)");
  problem = sample.problem("ring");
  problem.weights = {1, 2};
  EXPECT_REFUSED(solve_barycenter(problem), "2 weights for 3 agents");
  EXPECT_REFUSED(solve_barycenter(sample.problem("ring"), scaled_variants(-1)[0]), "reg is -1");
}

}  // namespace
}  // namespace wbary::test
