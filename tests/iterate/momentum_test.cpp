#include "iterate/momentum.h"

#include <gmock/gmock.h>

#include <cmath>

#include "support/reference.h"

namespace wbary::test {
namespace {

using testing::DoubleNear;
using testing::Pointwise;

TEST(Safeguard, RetreatsFromNonFiniteOrRisingValuesOnly) {
  Safeguard guard;
  for (int k = 0; k < 100; ++k)
    ASSERT_NE(guard.observe(-k + (k % 2) * 1.5, 1), Safeguard::Verdict::kRetreat);
  EXPECT_EQ(guard.observe(std::nan(""), 1), Safeguard::Verdict::kRetreat);
  EXPECT_EQ(guard.step, 0.5);
  int rises = 0;
  while (guard.observe(rises, 1) != Safeguard::Verdict::kRetreat && rises < 100) ++rises;
  EXPECT_EQ(rises, 12);
  EXPECT_EQ(guard.step, 0.25);
}

// The scheme in its own variables, x and z, as docs/method.md states it.
TEST(Momentum, FollowsTheAcceleratedScheme) {
  for (const auto& [blocks, boost] : {std::pair{1.0, 0.8}, {1.0, 0.0}, {4.0, 0.0}}) {
    Dice dice(1);
    const LocalAgents local(1, 1, 1, 11);
    Momentum momentum(local, {.blocks = blocks, .boosted = boost > 0});
    Vector x = dice.reals(11, -1, 1);
    copy_values(x, momentum.iterate(0));
    momentum.carry_over(1);
    Vector z = x;
    Vector y(11);
    Vector found(11);
    double theta = 1 / blocks;
    for (int round = 0; round < 6; ++round) {
      const Vector d = dice.reals(11, -1, 1);
      const Vector log_q = dice.reals(11, -3, 0);
      const Vector base = dice.reals(11, 0, 1);
      for (std::size_t j = 0; j < 11; ++j) y[j] = (1 - theta) * x[j] + theta * z[j];
      momentum.look_ahead(0, found);
      EXPECT_THAT(found, Pointwise(DoubleNear(1e-12), y));
      double progress = 0;
      for (std::size_t j = 0; j < 11; ++j) {
        progress += (std::exp(log_q[j]) - base[j]) * (y[j] + d[j] - x[j]);
        x[j] = y[j] + d[j];
        z[j] += (1 + boost) * d[j] / (blocks * theta);
      }
      EXPECT_NEAR(momentum.move(0, d, log_q, base).progress, progress, 1e-12);
      momentum.end_round();
      theta = (std::sqrt(std::pow(theta, 4) + 4 * theta * theta) - theta * theta) / 2;
    }
  }
}

TEST(Momentum, RestartsUphillAndRetreatsToTheKeptIterate) {
  const LocalAgents local(1, 1, 1, 2);
  Momentum momentum(local, {});
  copy_values(Vector{1, 2}, momentum.iterate(0));
  momentum.carry_over(4);
  const Vector ones{1, 1};
  for (int round = 0; round < 9; ++round) {
    momentum.move(0, ones, ones, {});
    momentum.end_round();
  }
  const double theta = momentum.theta();
  EXPECT_FALSE(momentum.review(-1, nullptr));
  EXPECT_TRUE(momentum.review(1, nullptr));
  EXPECT_EQ(momentum.theta(), 3 * theta);
  Vector y(2);
  EXPECT_EQ(momentum.look_ahead(0, y)[0], momentum.iterate(0)[0]);

  EXPECT_TRUE(momentum.review(std::nan(""), nullptr));
  momentum.move(0, ones, ones, {});
  momentum.look_ahead(0, y);
  EXPECT_THAT(y, testing::ElementsAre(4.5, 8.5));
}

TEST(Momentum, KeepsAnIterateAfterFourFallingValues) {
  const LocalAgents local(1, 1, 1, 1);
  Momentum momentum(local, {.accelerated = false});
  momentum.iterate(0)[0] = 0;
  momentum.carry_over(1);
  const Vector one{1};
  for (int round = 1; round <= 6; ++round) {
    momentum.move(0, one, one, {});
    const Objective::Value value{-1.0 * round, 1};
    momentum.review(-1, &value);
  }
  momentum.review(std::nan(""), nullptr);
  EXPECT_EQ(momentum.iterate(0)[0], 4);
}

}  // namespace
}  // namespace wbary::test
