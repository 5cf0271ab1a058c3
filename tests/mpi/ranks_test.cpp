// Each rank also solves the whole problem alone, and compares.
#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "base/logs.h"
#include "base/vector_ops.h"
#include "mpi/world.h"
#include "network/host_memory.h"
#include "network/reducer.h"
#include "network/root.h"
#include "network/rows.h"
#include "support/problems.h"
#include "support/refusal.h"
#include "wbary/barycenter/solver.h"

namespace wbary::test {
namespace {

/// Sums over other ranks round differently, and nothing else may differ.
void expect_close(const BarycenterResult& found, const BarycenterResult& expected) {
  EXPECT_LT(l1(found.barycenter, expected.barycenter), 1e-9);
  EXPECT_LT(l1(found.agent_costs, expected.agent_costs), 1e-9);
  EXPECT_NEAR(found.cost_lower_bound, expected.cost_lower_bound, 1e-9);
  EXPECT_EQ(found.rounds, expected.rounds);
  EXPECT_EQ(found.bytes_sent, expected.bytes_sent);
}

/// Quasi-Newton steps and compression amplify that rounding, so only converged solves agree.
/// Each is a few times its tolerance away from the solution.
void expect_agreement(const BarycenterResult& found, const BarycenterResult& expected) {
  ASSERT_EQ(found.status, Status::kConverged);
  EXPECT_LT(l1(found.barycenter, expected.barycenter), 10 * Accuracy().tol);
  EXPECT_NEAR(found.cost, expected.cost, 10 * Accuracy().tol);
}

TEST(Ranks, TheReducerGivesAllTheSameSumsAndMaximaOnAnyGraph) {
  const Communicator comm = world();
  constexpr std::size_t kSummed = 9000;
  const auto values_of = [](int rank) { return Dice(rank).reals(20000, -1, 1); };
  Vector expected = values_of(0);
  for (int rank = 1; rank < comm.size(); ++rank) {
    const Vector other = values_of(rank);
    for (std::size_t j = 0; j < other.size(); ++j)
      expected[j] = j < kSummed ? expected[j] + other[j] : std::max(expected[j], other[j]);
  }
  for (const char* topology : {"complete", "auto", "tree", "ring", "star", "directed-ring"}) {
    for (const std::size_t agents : {4, 70}) {
      const Graph graph = make_graph(topology, agents);
      Vector found = values_of(comm.rank());
      if (comm.rank() == 1)
        found.push_back(std::nan(""));
      else
        found.push_back(0);
      Reducer(graph, place_agents(graph, comm.size()), comm).reduce(found, kSummed);
      EXPECT_EQ(found.back(), kInfinity);
      found.pop_back();
      EXPECT_LT(l1(found, expected), 1e-11) << topology;
      Vector on_root = found;
      comm.broadcast(on_root);
      EXPECT_TRUE(found == on_root) << topology;
    }
  }
}

TEST(Ranks, TheSameRanksGiveTheSameBitsOnAnyThreads) {
  const Sample sample = bumps(23, Grid::unit({75, 66}));
  for (const char* topology : {"auto", "tree", "ring"}) {
    const auto solve = [&](int threads) {
      return solve_barycenter(sample.problem(topology, world()),
                              {.accuracy = {1e-3, {}, 1e-6, 15}, .threads = threads}, world());
    };
    const BarycenterResult one = solve(1);
    const BarycenterResult two = solve(2);
    EXPECT_TRUE(one.barycenter == two.barycenter) << topology;
    EXPECT_EQ(one.cost_lower_bound, two.cost_lower_bound);
  }
}

TEST(Ranks, EveryVariantAgreesWithOneRankOnASparseGraph) {
  const Sample sample(6);
  for (BarycenterOptions options : all_variants(2e-3)) {
    options.accuracy.max_rounds = 150;
    options.threads = 1;
    const BarycenterResult found =
        solve_barycenter(sample.problem("random-regular:3", world()), options, world());
    options.threads = world().rank() == 0 ? 2 : 1;
    expect_close(found, solve_barycenter(sample.problem("random-regular:3"), options));
  }
}

TEST(Ranks, LongVectorsAndDenseCostsAgreeToo) {
  const Sample wide(6, 2, Grid::unit({70, 64}));
  BarycenterOptions options;
  options.accuracy = {1e-4, {}, 1e-6, 25};
  options.network.link_failure = 0.2;
  options.threads = 1;
  expect_close(solve_barycenter(wide.problem("ring", world()), options, world()),
               solve_barycenter(wide.problem("ring"), options));

  const auto dense = [](BarycenterProblem problem) {
    const GeometryPtr geometry = geometry_of(Dice(3).table(35, 19, 0, 1));
    for (Agent& agent : problem.agents) agent.geometry = geometry;
    return problem;
  };
  options.accuracy.max_rounds = 200;
  expect_close(solve_barycenter(dense(Sample(6).problem("star", world())), options, world()),
               solve_barycenter(dense(Sample(6).problem("star")), options));
}

TEST(Ranks, AutomaticStepsAgreeOnAnyGraphAndPlacement) {
  const Sample sample = bumps(13, Grid::unit({75, 66}));
  BarycenterOptions options;
  options.accuracy = {1e-3};
  options.threads = 1;
  for (const char* topology : {"complete", "grid", "tree", "random-directed:2"}) {
    const BarycenterResult alone = solve_barycenter(sample.problem(topology), options);
    expect_agreement(solve_barycenter(sample.problem(topology, world()), options, world()), alone);
    BarycenterProblem scattered = sample.problem(topology);
    Dice dice(4);
    for (int& host : scattered.hosts) host = static_cast<int>(dice.integer(0, world().size() - 1));
    for (std::size_t k = 13; k-- > 0;) {
      if (scattered.hosts[k] != world().rank())
        scattered.agents.erase(scattered.agents.begin() + static_cast<std::ptrdiff_t>(k));
    }
    expect_agreement(solve_barycenter(scattered, options, world()), alone);
  }
}

TEST(Ranks, LongVectorsOneARankAgree) {
  const Communicator comm = world();
  const Sample sample = bumps(static_cast<std::size_t>(comm.size()), Grid::unit({95, 83}));
  BarycenterOptions options;
  options.accuracy = {1e-3};
  expect_agreement(solve_barycenter(sample.problem("complete", comm), options, comm),
                   solve_barycenter(sample.problem("complete"), options));
}

TEST(Ranks, CompressedMessagesAgree) {
  const Sample sample(11);
  BarycenterOptions options;
  options.accuracy = {2e-3};
  options.network.compress = 8;
  options.network.gossip = 0;
  for (const char* topology : {"tree", "ring", "directed-ring"}) {
    expect_agreement(solve_barycenter(sample.problem(topology, world()), options, world()),
                     solve_barycenter(sample.problem(topology), options));
  }
}

TEST(Ranks, TheMemoryOfAHostIsSharedByItsRanks) {
  const Communicator comm = world();
  EXPECT_REFUSED(require_host_memory(comm, 6e8, "this", "", {{"host", 1e9}}), "this");
  EXPECT_NO_THROW(require_host_memory(
      comm, 6e8, "this", "", {{"host", 1e10}, {"task " + std::to_string(comm.rank()), 1e9}}));
}

TEST(Ranks, ACompleteGraphGivesTheReference) {
  const Sample sample(40);
  const Vector expected = sample.reference(0.03);
  for (const std::size_t variant : {0, 1, 3, 8}) {
    const auto result = solve_barycenter(sample.problem("complete", world()),
                                         scaled_variants(0.03)[variant], world());
    EXPECT_LT(l1(result.barycenter, expected), 1e-7);
  }
}

TEST(Ranks, OneRanksErrorReachesAll) {
  const Communicator comm = world();
  BarycenterProblem problem = Sample(9).problem("ring", comm);
  if (comm.rank() == comm.size() - 1) problem.agents.back().measure[3] = -1;
  EXPECT_REFUSED(solve_barycenter(problem, {}, comm), "agent 8: the value at [3] is negative");
}

TEST(Ranks, OneRanksRequestStopsAllAtOneRound) {
  const Communicator comm = world();
  Hooks hooks;
  hooks.on_round = [&](const Progress& progress) {
    return Request{comm.rank() == comm.size() - 1 && progress.round == 7};
  };
  const auto result =
      solve_barycenter(Sample(6).problem("path", comm), scaled_variants(1e-3)[0], comm, hooks);
  EXPECT_EQ(result.status, Status::kInterrupted);
  EXPECT_EQ(result.rounds, 7);
}

TEST(Ranks, AHookThatThrowsOnOneRankEndsTheSolveOnAll) {
  struct Private {};
  const Communicator comm = world();
  const bool culprit = comm.rank() == comm.size() - 1;
  BarycenterOptions options = scaled_variants(1e-3)[0];
  options.accuracy.max_rounds = 5;
  const auto solve = [&](const Hooks& hooks) {
    solve_barycenter(Sample(6).problem("path", comm), options, comm, hooks);
  };
  const auto object = [&](const Snapshot& /*state*/) {
    if (culprit) throw InputError("not this one");
  };
  EXPECT_REFUSED(solve({.save = object}), "not this one");
  EXPECT_REFUSED(solve({.restore = object}), "not this one");

  std::int64_t last_round = 0;
  const Hooks watch{.on_round =
                        [&](const Progress& progress) {
                          last_round = progress.round;
                          if (culprit && progress.round == 3) throw Private();
                          return Request();
                        },
                    .save = [](const Snapshot& /*state*/) { ADD_FAILURE() << "it was saved"; }};
  if (culprit) {
    EXPECT_THROW(solve(watch), Private);
  } else {
    EXPECT_THROW(solve(watch), RunError);
  }
  EXPECT_EQ(last_round, 3);
}

TEST(Ranks, AWarmSolveAgreesToo) {
  const Sample sample(6);
  const auto twice = [&](const Communicator& comm) {
    BarycenterSolver solver(sample.problem("ring", comm), scaled_variants(0.02)[0], comm);
    solver.solve();
    solver.set_weights({3, 1, 4, 1, 5, 2});
    return solver.solve();
  };
  expect_close(twice(world()), twice({}));
}

TEST(Broadcast, AListOfFewRunsArrivesWhole) {
  std::vector<int> runs(100, 3);
  std::fill_n(runs.begin() + 40, 7, -1);
  runs.back() = 9;
  for (const std::vector<int>& list : {runs, {4, 5, 6}, {}}) {
    std::vector<int> found = world().is_root() ? list : std::vector{1};
    broadcast_runs(world(), found);
    EXPECT_EQ(found, list);
  }
}

TEST(Rows, MayDifferInLengthFromRankToRankOrBeEmpty) {
  std::vector<int> hosts(static_cast<std::size_t>(world().size()));
  std::iota(hosts.rbegin(), hosts.rend(), 0);
  const RankLayout rank_layout(world(), hosts);
  const auto row_of = [](std::size_t agent) { return Dice(agent).reals(agent % 3 * 5, 0, 1); };
  Vector mine = row_of(rank_layout.local()[0]);
  Table found(hosts.size());
  collect_rows(rank_layout, std::array{Values(mine)},
               [&](std::size_t agent, std::size_t /*first*/, Values row) {
                 found[agent].assign(row.begin(), row.end());
               });
  for (std::size_t agent = 0; agent < found.size(); ++agent)
    EXPECT_EQ(found[agent], world().is_root() ? row_of(agent) : Vector());
}

TEST(Rows, StreamInBatchesAndSurviveAFailureOnTheRoot) {
  constexpr std::size_t kWidth = 200000;
  const RankLayout rank_layout(world(),
                               place_agents(make_graph("random-regular:2", 17), world().size()));
  Table mine(rank_layout.local().size(), Vector(kWidth));
  const std::vector<Values> rows(mine.begin(), mine.end());
  deal_rows(rank_layout, rows, [](std::size_t agent, std::size_t /*first*/, Values row) {
    row.back() = static_cast<double>(agent);
  });
  for (std::size_t slot = 0; slot < mine.size(); ++slot)
    EXPECT_EQ(mine[slot].back(), rank_layout.local()[slot]);
  std::size_t matches = 0;
  collect_rows(rank_layout, rows, [&](std::size_t agent, std::size_t /*first*/, Values row) {
    matches += row.back() == static_cast<double>(agent) ? 1 : 0;
  });
  EXPECT_EQ(matches, world().is_root() ? 17 : 0);
  EXPECT_THROW(collect_rows(rank_layout, rows,
                            [](std::size_t, std::size_t, Values) { throw RunError("full"); }),
               RunError);
}

}  // namespace
}  // namespace wbary::test
