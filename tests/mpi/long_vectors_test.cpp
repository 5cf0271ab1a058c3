// Sums that are scattered over the ranks, and solves whose signals travel in short floats.
#include <gmock/gmock.h>

#include <atomic>
#include <numeric>

#include "base/message_progress.h"
#include "base/vector_ops.h"
#include "mpi/same_bits.h"
#include "mpi/world.h"
#include "network/root.h"
#include "support/compact_round.h"
#include "support/problems.h"
#include "wbary/error.h"

namespace wbary::test {
namespace {

/// One agent a rank, backwards; then several, dealt out so that every block spans ranks.
std::vector<std::vector<int>> placements() {
  const int ranks = world().size();
  std::vector<std::vector<int>> all{std::vector<int>(ranks)};
  std::iota(all[0].rbegin(), all[0].rend(), 0);
  for (const int agents : {9, 33, 37}) {
    std::vector<int>& hosts = all.emplace_back();
    for (int k = 0; k < agents; ++k) hosts.push_back(k * k / 3 % ranks);
  }
  return all;
}

TEST(LongVectors, AScatteredSumHasTheBitsOfTheTree) {
  for (const std::vector<int>& hosts : placements()) {
    const HostMap apart(world(), hosts);
    const HostMap together({}, std::vector<int>(hosts.size()));
    const Vector masses = Dice(1).reals(hosts.size(), 0.1, 1);
    const Rows all(hosts.size(), 2053);
    const Rows mine(apart.local().size(), all.width());
    for (unsigned k = 0; k < all.size(); ++k)
      copy_values(Dice(k).reals(all.width(), -9, 9), all[k]);
    for (const std::size_t k : apart.local()) copy_values(all[k], mine[apart.slot(k)]);
    if (mine.size() == 0) continue;
    TreeSum tree(Graph::tree(hosts.size()), together, masses, all.width(), 1);
    for (const std::size_t radix : {2, 4, 32}) {
      ScatteredSum sum(apart, masses, 1, kMixerTag, radix);
      sum.start(mine, all.width(), FloatFormat(), FloatFormat());
      sum.advance(0.13 * apart.comm().rank());  // Each rank is at another point of its own work.
      sum.advance(1);
      EXPECT_THAT(ConstValues(sum.total(), all.width()), testing::ElementsAreArray(tree(all)));
    }
  }
}

TEST(LongVectors, CompactDirectionsHaveTheSameBitsOnAnyRouteAndWhenStreamed) {
  for (const std::vector<int>& hosts : placements()) {
    const HostMap host_map(world(), hosts);
    const CompactRound round(hosts.size(), 9'001);
    const Table all = round.directions_on_one_rank(true);
    Table expected;
    for (const std::size_t k : host_map.local()) expected.push_back(all[k]);
    const Graph complete = Graph::complete(hosts.size());
    EXPECT_TRUE(round.directions(complete, host_map, true) == expected) << hosts.size();
    EXPECT_TRUE(round.directions(complete, host_map, true, true) == expected) << hosts.size();
    EXPECT_TRUE(round.directions(Graph::tree(hosts.size()), host_map, true) == expected);
  }
}

// With two agents, the other ranks idle.
TEST(LongVectors, ShortFloatsKeepTheBitsTheAnswerAndTheConstraint) {
  const auto agents = static_cast<std::size_t>(world().size());
  for (const auto& [topology, count] :
       {std::pair{"complete", agents}, {"tree", std::size_t{5}}, {"complete", std::size_t{2}}}) {
    const Sample sample = bumps(count, Grid::unit({259, 257}));
    BarycenterOptions options{
        .accuracy = {2e-4}, .keep_estimates = true, .keep_duals = true, .threads = 1};
    const BarycenterResult found =
        solve_barycenter(sample.problem(topology, world()), options, world());
    Vector on_root = found.barycenter;
    world().broadcast(on_root);
    EXPECT_TRUE(found.barycenter == on_root);
    if (!world().is_root()) continue;
    const BarycenterResult alone = solve_barycenter(sample.problem(topology), options);
    expect_same_bits(found, alone);
    Vector excess(sample.grid.size());
    Vector mean(sample.grid.size());
    for (std::size_t k = 0; k < count; ++k) {
      vec::combine(1, excess, sample.weights[k], alone.duals[k], excess);
      vec::combine(1, mean, sample.weights[k] / total(sample.weights), alone.estimates[k], mean);
      EXPECT_LE(l1(alone.estimates[k], alone.barycenter), alone.disagreement * (1 + 1e-9));
    }
    EXPECT_THAT(excess, testing::Each(testing::DoubleNear(0, 1e-9)));
    EXPECT_LT(l1(mean, alone.barycenter), 2e-8);
    options.check_every = 1;
    const std::vector<Progress> rounds =
        solve_barycenter(sample.problem(topology), options).history;
    options.check_every = 0;
    options.accuracy.tol = 1e-8;
    options.steps = Steps::kScaled;  // These send doubles.
    const BarycenterResult tight = solve_barycenter(sample.problem(topology), options);
    EXPECT_LT(l1(alone.barycenter, tight.barycenter), 2e-6);
    EXPECT_NEAR(alone.cost_lower_bound, tight.cost_lower_bound, 1e-9);
    // 261 runs go up in 12 bits and down in 16, each with its scale. So do doubles on the coarse
    // correction's nodes, which are 2.5 √(reg / 2) = 1/40 apart.
    EXPECT_EQ(rounds.rbegin()[0].bytes_sent - rounds.rbegin()[1].bytes_sent,
              (count - 1) * (261 * (32 * (12 + 16) + 2 * 8) + 2 * 8 * 41 * 41));
  }
}

// The smaller grid has one cell too few for short floats, so its slopes are plain products.
TEST(LongVectors, SlopesTakenInPartsNeedNoMoreRounds) {
  const auto rounds = [](std::size_t rows, std::size_t columns) {
    const Sample sample = bumps(3, Grid::unit({rows, columns}));
    const BarycenterOptions options{.accuracy = {2e-4}, .threads = 1};
    return solve_barycenter(sample.problem("complete", world()), options, world()).rounds;
  };
  EXPECT_LE(rounds(256, 256), rounds(255, 257) + 2);
}

// A stage's first evaluation may be given up, and its signals are then already under way.
TEST(LongVectors, AStopWithinAnEvaluationLeavesNoMessageBehind) {
  const Sample sample = bumps(static_cast<std::size_t>(world().size()), Grid::unit({259, 257}));
  const BarycenterOptions options{.accuracy = {2e-4}, .threads = 1};
  const auto solve = [&](const Hooks& hooks) {
    return solve_barycenter(sample.problem("complete", world()), options, world(), hooks);
  };
  const BarycenterResult whole = solve({});
  ASSERT_GT(whole.history.size(), 3);
  for (const Progress& check : std::span(whole.history).subspan(1, whole.history.size() - 2)) {
    std::atomic<bool> stop = false;
    Hooks hooks{.stop = &stop, .stop_throws = true};
    // Saving comes after the tally has passed on requests to stop, and before the next evaluation.
    hooks.on_round = [&](const Progress& now) { return Request{false, now.round == check.round}; };
    hooks.save = [&](const Snapshot& /*snapshot*/) { stop = world().is_root(); };
    EXPECT_THROW(solve(hooks), RunError);
    EXPECT_FALSE(MessageProgress::is_needed());
  }
}

TEST(LongVectors, AListOfFewRunsIsBroadcastWhole) {
  std::vector<int> runs(100, 3);
  std::fill_n(runs.begin() + 40, 7, -1);
  runs.back() = 9;
  for (const std::vector<int>& list : {runs, {4, 5, 6}, {}}) {
    std::vector<int> found = world().is_root() ? list : std::vector{1};
    broadcast_runs(world(), found);
    EXPECT_EQ(found, list);
  }
}

}  // namespace
}  // namespace wbary::test
