#include "wbary/transport/transport.h"

#include <gmock/gmock.h>

#include <cmath>

#include "support/proof.h"
#include "support/refusal.h"

namespace wbary::test {
namespace {

TransportOptions with(TransportMethod method, Steps steps = Steps::kScaled, Block block = {}) {
  TransportOptions options;
  options.method = method;
  options.steps = steps;
  options.block = block;
  return options;
}

std::vector<TransportOptions> iterative_methods() {
  using enum TransportMethod;
  return {with(kApdgcd),
          with(kApdgcd, Steps::kScaled, {1}),
          with(kApdrcd, Steps::kScaled, {1}),
          with(kApdgcd, Steps::kScaled, {{}, 0.3}),
          with(kApdrcd, Steps::kScaled, {{}, 0.3}),
          with(kApdgcd, Steps::kLipschitz, {1}),
          with(kApdrcd, Steps::kLipschitz, {1}),
          with(kApdagd),
          with(kApdamd),
          with(kSinkhorn),
          with(kGreenkhorn)};
}

TEST(Transport, BoundsEncloseTheOptimumAtAnyRound) {
  Dice dice(4);
  for (int trial = 0; trial < 24; ++trial) {
    const Grid grid = Grid::unit({dice.integer(1, 6), dice.integer(2, 7)});
    const auto metric = static_cast<Metric>(trial % 4 % 3);
    const bool dense = trial % 4 == 3;
    const Table cost = dense ? dice.table(9, 14, -1, 2) : grid_costs(grid, metric);
    const GeometryPtr geometry = dense ? geometry_of(cost) : grid_geometry(grid, metric);
    const Vector a = dice.measure(cost.size());
    const Vector b = dice.measure(cost[0].size());
    const double optimum = solve_transport(geometry, a, b, with(TransportMethod::kExact)).cost;
    for (TransportOptions options : iterative_methods()) {
      options.accuracy.reg = std::pow(10, dice.real(-5, 0));
      options.accuracy.max_rounds = static_cast<std::int64_t>(dice.integer(0, 200));
      const auto implicit = solve_transport(geometry, a, b, options);
      EXPECT_LE(implicit.cost_lower_bound, optimum + 1e-14);
      EXPECT_GE(implicit.cost, optimum - 1e-14);
      options.keep_plan = true;
      const auto formed = solve_transport(geometry, a, b, options);
      expect_proof(formed, cost, a, b);
      EXPECT_LE(formed.cost, implicit.cost + 1e-12);
    }
  }
}

TEST(Transport, EveryMethodFindsTheEntropicPlan) {
  Dice dice(9);
  const Table cost = dice.table(6, 9, 0, 1);
  const Vector a = dice.measure(6, 0.2);
  const Vector b = dice.measure(9, 0.2);
  const Vector expected = scaling_plan(cost, a, b, 0.15);
  for (TransportOptions options : iterative_methods()) {
    options.accuracy = {0.15, {}, 1e-5, 0};
    options.keep_plan = true;
    EXPECT_GT(l1(solve_transport(geometry_of(cost), a, b, options).plan, expected), 0.05);
    options.accuracy.max_rounds.reset();
    const auto result = solve_transport(geometry_of(cost), a, b, options);
    EXPECT_EQ(result.status, Status::kConverged);
    EXPECT_LT(l1(result.plan, expected), 1e-4);
  }
}

TEST(Transport, TheObserverSeesEachCheckAndCanInterrupt) {
  Dice dice(10);
  const Vector a = dice.measure(30);
  const Vector b = dice.measure(30);
  for (TransportOptions options : iterative_methods()) {
    std::vector<TransportCheck> seen;
    options.accuracy = {0.05, {}, 1e-12, {}};
    options.warm_start = false;
    options.check_every = 2;
    options.observer = [&](const TransportCheck& check) {
      seen.push_back(check);
      return check.round == 6;
    };
    const auto result = solve_transport(grid_geometry(Grid::unit({30})), a, b, options);
    EXPECT_EQ(result.status, Status::kInterrupted);
    EXPECT_EQ(result.rounds, 6);
    ASSERT_EQ(seen.size(), 4);
    ASSERT_EQ(result.history.size(), 4);
    for (std::size_t k = 0; k < seen.size(); ++k) {
      EXPECT_EQ(seen[k].round, 2 * k);
      EXPECT_EQ(seen[k].reg, 0.05);
      EXPECT_NEAR(seen[k].marginal_error, result.history[k].marginal_error, 1e-12);
      EXPECT_GE(seen[k].cost, line_transport(a, b, 2) / (29 * 29));
    }
    EXPECT_NEAR(seen.back().marginal_error, result.marginal_error, 1e-12);
  }
}

TEST(Transport, EveryMethodReachesEpsilon) {
  Dice dice(5);
  const Vector a = dice.measure(12);
  const Vector b = dice.measure(12);
  for (TransportOptions options : iterative_methods()) {
    options.accuracy.epsilon = 0.1;
    const auto result =
        solve_transport(grid_geometry({{12}, {1}}, Metric::kCityBlock), a, b, options);
    EXPECT_EQ(result.status, Status::kConverged);
    EXPECT_LE(result.cost - result.cost_lower_bound, 0.1);
    EXPECT_NEAR(result.cost, line_transport(a, b, 1) + 0.05, 0.05);
  }
}

TEST(Transport, SwappingTheMeasuresKeepsTheCost) {
  Dice dice(6);
  const Table cost = dice.table(7, 11, 0, 1);
  const Vector a = dice.measure(7);
  const Vector b = dice.measure(11);
  TransportOptions options;
  options.accuracy = {0.02, {}, 1e-11, {}};
  EXPECT_NEAR(solve_transport(geometry_of(cost), a, b, options).cost,
              solve_transport(geometry_of(transposed(cost)), b, a, options).cost, 1e-9);
}

TEST(Transport, AnUnreachableEpsilonSaysSoAndKeepsItsBounds) {
  Dice dice(7);
  const Vector a = dice.measure(20);
  const Vector b = dice.measure(20);
  TransportOptions options;
  options.accuracy.epsilon = 1e-18;
  const auto result = solve_transport(grid_geometry({{20}, {1}}), a, b, options);
  EXPECT_EQ(result.status, Status::kEpsilonUnreachable);
  EXPECT_LE(result.cost_lower_bound, line_transport(a, b, 2));
  EXPECT_GE(result.cost, line_transport(a, b, 2));
  EXPECT_LT(result.cost - result.cost_lower_bound, 1e-2);
}

TEST(Transport, RefusesWhatCannotFitAndWhatIsNoMeasure) {
  const GeometryPtr large = grid_geometry(Grid::unit({1500, 1500}));
  const Vector flat(std::size_t{1500} * 1500, 1);
  TransportOptions options;
  options.keep_plan = true;
  EXPECT_REFUSED(solve_transport(large, flat, flat, options), "40.5 TB");
  const GeometryPtr line = grid_geometry(Grid::unit({2}));
  EXPECT_REFUSED(solve_transport(line, Vector{1, -1}, Vector{1, 1}), "[1] is negative");
  EXPECT_REFUSED(solve_transport(line, Vector{1, 1}, Vector{0, 0}), "no mass");
  EXPECT_REFUSED(solve_transport(line, Vector{1, 1}, Vector{1}), "shape (2, 2)");
  EXPECT_REFUSED(geometry_of({{0, 1}, {std::nan(""), 0}}), "[1, 0] is nan");
}

}  // namespace
}  // namespace wbary::test
