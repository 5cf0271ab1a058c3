// Each rank also solves the whole problem alone, and compares.
#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "base/vector_ops.h"
#include "mpi/same_bits.h"
#include "mpi/world.h"
#include "network/host_memory.h"
#include "network/rows.h"
#include "network/tree_sum.h"
#include "support/problems.h"
#include "support/refusal.h"
#include "wbary/barycenter/solver.h"

namespace wbary::test {
namespace {

TEST(Ranks, EveryVariantGivesTheSameBitsOnASparseGraph) {
  const Sample sample(6);
  for (BarycenterOptions options : all_variants(2e-3)) {
    options.accuracy.max_rounds = 150;
    options.threads = 1;
    const BarycenterResult found =
        solve_barycenter(sample.problem("random-regular:3", world()), options, world());
    options.threads = world().rank() == 0 ? 2 : 1;
    expect_same_bits(found, solve_barycenter(sample.problem("random-regular:3"), options));
  }
}

TEST(Ranks, LongVectorsAndDenseCostsGiveTheSameBitsToo) {
  const Sample wide(6, 2, Grid::unit({70, 64}));
  BarycenterOptions options;
  options.accuracy = {1e-4, {}, 1e-6, 25};
  options.network.link_failure = 0.2;
  options.threads = 1;
  expect_same_bits(solve_barycenter(wide.problem("ring", world()), options, world()),
                   solve_barycenter(wide.problem("ring"), options));

  const auto dense = [](BarycenterProblem problem) {
    const GeometryPtr geometry = geometry_of(Dice(3).table(35, 19, 0, 1));
    for (Agent& agent : problem.agents) agent.geometry = geometry;
    return problem;
  };
  options.accuracy.max_rounds = 200;
  expect_same_bits(solve_barycenter(dense(Sample(6).problem("star", world())), options, world()),
                   solve_barycenter(dense(Sample(6).problem("star")), options));
}

// The counts leave blocks empty, cut short and shared among several ranks.
TEST(Ranks, RecursiveDoublingHasTheBitsOfTheTree) {
  const Communicator comm = world();
  const auto ranks = static_cast<std::size_t>(comm.size());
  for (std::size_t agents = ranks; agents < 140; agents += agents < 40 ? 1 : 11) {
    const Graph graph = Graph::linked_tree(agents, ranks);
    const HostMap apart(comm, place_agents(graph, comm.size()));
    const HostMap together({}, std::vector<int>(agents));
    const Vector masses = Dice(1).reals(agents, 0.1, 1);
    const Rows all(agents, 13);
    const Rows mine(apart.local().size(), all.width());
    for (unsigned k = 0; k < agents; ++k) copy_values(Dice(k).reals(all.width(), -9, 9), all[k]);
    for (const std::size_t k : apart.local()) copy_values(all[k], mine[apart.slot(k)]);
    EXPECT_TRUE(DoublingSum::suits(graph, apart, all.width()));
    TreeSum doubling(graph, apart, masses, all.width(), 1);
    TreeSum tree(Graph::tree(agents), together, masses, all.width(), 1);
    EXPECT_THAT(doubling(mine), testing::ElementsAreArray(tree(all))) << agents;
  }
}

TEST(Ranks, ALinkedTreeGivesTheBitsOfATree) {
  const Sample sample = bumps(37, Grid::unit({20, 21}));
  const BarycenterOptions options{.accuracy = {2e-3}, .threads = 1};
  BarycenterProblem linked = sample.problem("tree", world());
  linked.graph = Graph::linked_tree(37, static_cast<std::size_t>(world().size()));
  expect_same_bits(solve_barycenter(linked, options, world()),
                   solve_barycenter(sample.problem("tree"), options));
}

TEST(Ranks, AutomaticStepsGiveTheSameBitsOnAnyGraphAndPlacement) {
  const Sample sample = bumps(13, Grid::unit({75, 66}));
  BarycenterOptions options;
  options.accuracy = {1e-3, {}, 1e-6, 40};
  options.threads = 1;
  for (const char* topology : {"complete", "grid", "tree", "random-directed:2"}) {
    const BarycenterResult alone = solve_barycenter(sample.problem(topology), options);
    expect_same_bits(solve_barycenter(sample.problem(topology, world()), options, world()), alone);
    BarycenterProblem scattered = sample.problem(topology);
    Dice dice(4);
    for (int& host : scattered.hosts) host = static_cast<int>(dice.integer(0, world().size() - 1));
    for (std::size_t k = 13; k-- > 0;) {
      if (scattered.hosts[k] != world().rank())
        scattered.agents.erase(scattered.agents.begin() + static_cast<std::ptrdiff_t>(k));
    }
    expect_same_bits(solve_barycenter(scattered, options, world()), alone);
  }
}

TEST(Ranks, LongVectorsOneARankGiveTheSameBits) {
  const Communicator comm = world();
  const Sample sample = bumps(static_cast<std::size_t>(comm.size()), Grid::unit({95, 83}));
  BarycenterOptions options;
  options.accuracy = {1e-3, {}, 1e-6, 30};
  expect_same_bits(solve_barycenter(sample.problem("complete", comm), options, comm),
                   solve_barycenter(sample.problem("complete"), options));
}

TEST(Ranks, CompressedMessagesGiveTheSameBits) {
  const Sample sample(11);
  BarycenterOptions options;
  options.accuracy = {2e-3, {}, 1e-6, 40};
  options.network.compress = 8;
  options.network.gossip = 0;
  for (const char* topology : {"tree", "ring", "directed-ring"}) {
    expect_same_bits(solve_barycenter(sample.problem(topology, world()), options, world()),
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

TEST(Ranks, AWarmSolveGivesTheSameBitsToo) {
  const Sample sample(6);
  const auto twice = [&](const Communicator& comm) {
    BarycenterSolver solver(sample.problem("ring", comm), scaled_variants(0.02)[0], comm);
    solver.solve();
    solver.set_weights({3, 1, 4, 1, 5, 2});
    return solver.solve();
  };
  expect_same_bits(twice(world()), twice({}));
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
