// The engine on objectives that it has never heard of.
#include <gmock/gmock.h>

#include <cmath>

#include "iterate/loop.h"
#include "iterate/step_rule.h"
#include "objective/marginals.h"
#include "support/reference.h"

namespace wbary::test {
namespace {

/// Pairwise transport whose marginals are KL penalties of weight rho. At the optimum the columns
/// sum to b exp(-reg u / rho).
class SoftColumns : public Objective, private Mixer {
 public:
  SoftColumns(const Agent& source, Vector target, double rho)
      : marginals_({&source, 1}, {target.size()}),
        b_(target),
        wanted_(std::move(target)),
        rho_(rho) {}

  Layout layout() const override { return {local()}; }
  void pose(const Stage& stage) override { marginals_.pose(stage); }
  void evaluate(AgentVectors points, bool /*with_values*/) override {
    const ConstValues u = points(0, local().scratch(0));
    for (std::size_t j = 0; j < b_.size(); ++j) wanted_[j] = b_[j] * std::exp(-u[j] / ratio());
    marginals_.evaluate(points, false, power());
  }
  const Rows& log_estimates() const override { return marginals_.logs(); }
  Value value(std::size_t /*slot*/) const override {
    double mass = 0;
    for (const double log_q : log_estimates()[0]) mass += std::exp(log_q);
    const double value = (1 + ratio()) * mass + ratio() * total(wanted_);
    return {value, value};
  }
  Mixer& mixer() override { return *this; }
  double error(AgentVectors estimates) override {
    const ConstValues q = estimates(0, local().scratch(0));
    return l1({q.begin(), q.end()}, wanted_);
  }
  Enclosure certify(AgentVectors /*points*/) override { return {}; }

  ConstValues consensus() const override { return wanted_; }
  const Vector& columns() const { return wanted_; }

 private:
  const LocalAgents& local() const { return marginals_.local(); }
  double ratio() const { return rho_ / marginals_.reg(); }
  double power() const { return ratio() / (1 + ratio()); }
  void share(const Rows& signals, std::int64_t /*round*/) override { signal_ = signals[0]; }
  double direction(std::size_t /*slot*/, std::size_t /*thread*/, Values out) override {
    for (std::size_t j = 0; j < out.size(); ++j)
      out[j] = power() * (std::log(wanted_[j]) - signal_[j]);
    return 0;
  }
  ConstValues base() override { return wanted_; }

  Marginals marginals_;
  Vector b_;
  Vector wanted_;
  double rho_;
  ConstValues signal_;
};

/// No step, however short, gives it a finite value.
class Hopeless final : public SoftColumns {
 public:
  using SoftColumns::SoftColumns;
  Value value(std::size_t /*slot*/) const override { return {std::nan(""), 0}; }
};

Outcome solve(Objective& objective, const Geometry& geometry, double reg, Observer& observer) {
  const auto network = lone_agent();
  const auto rule = kind_of(Steps::kScaled).make(objective, *network, {});
  const Schedule schedule({reg, {}, 1e-11, {}}, geometry.scale(), {true});
  return Loop(*rule, *network, schedule, {}, observer).run({});
}

TEST(Engine, SolvesAnObjectiveThatItHasNeverHeardOf) {
  Dice dice(1);
  const Grid grid = Grid::unit({4, 6});
  const Table cost = grid_costs(grid, Metric::kSquaredEuclidean);
  const Vector a = dice.reals(24, 0, 2);
  const Vector b = dice.reals(24, 0.1, 0.5);
  const Vector plan = scaling_plan(cost, a, b, 3e-3, 0.5);
  Vector expected(24);
  for (std::size_t k = 0; k < plan.size(); ++k) expected[k % 24] += plan[k];
  for (const GeometryPtr& geometry : {grid_geometry(grid), geometry_of(cost)}) {
    const Agent source{a, geometry};
    SoftColumns objective(source, b, 0.5);
    Observer silent;
    EXPECT_EQ(solve(objective, *geometry, 3e-3, silent).status, Status::kConverged);
    EXPECT_LT(l1(objective.columns(), expected), 1e-8);
  }
}

TEST(Engine, SaysDivergedAndSavesWhenTheGuardGivesUp) {
  struct Saves final : Observer {
    void save(const State& state) override {
      steps.push_back(state.snapshot().scalars["guard_step"]);
    }
    Vector steps;
  } saves;
  Dice dice(2);
  const Agent source{dice.measure(9), grid_geometry(Grid::unit({9}))};
  Hopeless objective(source, dice.reals(9, 1, 2), 1);
  EXPECT_EQ(solve(objective, *source.geometry, 0.05, saves).status, Status::kDiverged);
  EXPECT_THAT(saves.steps, testing::ElementsAre(0x1p-14));
}

}  // namespace
}  // namespace wbary::test
