// Intercepts MPI through its profiling interface, to see what the loop really sends.
#include <gmock/gmock.h>

#include <array>
#include <map>
#include <set>
#include <utility>

#include "mpi/world.h"
#include "network/packed_tree.h"
#include "support/problems.h"

namespace {

struct Traffic {
  std::map<int, std::int64_t> sent_to;  ///< Doubles, by rank.
  std::map<int, std::int64_t> received_from;
  std::int64_t collectives = 0;
  std::int64_t messages = 0;
};
Traffic traffic;

}  // namespace

// These are all the calls of src/network that move data; tests/end_to_end checks that.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" int MPI_Isend(const void* buf, int count, MPI_Datatype datatype, int dest, int tag,
                         MPI_Comm comm, MPI_Request* request) {
  traffic.sent_to[dest] += count;
  ++traffic.messages;
  return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}
extern "C" int MPI_Irecv(void* buf, int count, MPI_Datatype datatype, int source, int tag,
                         MPI_Comm comm, MPI_Request* request) {
  traffic.received_from[source] += count;
  return PMPI_Irecv(buf, count, datatype, source, tag, comm, request);
}
extern "C" int MPI_Allreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype,
                             MPI_Op op, MPI_Comm comm) {
  ++traffic.collectives;
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}
extern "C" int MPI_Bcast(void* buffer, int count, MPI_Datatype datatype, int root, MPI_Comm comm) {
  ++traffic.collectives;
  return PMPI_Bcast(buffer, count, datatype, root, comm);
}
// NOLINTEND(readability-identifier-naming)

namespace wbary::test {
namespace {

constexpr std::int64_t kPoints = 1600;
constexpr std::int64_t kRounds = 20;

/// What this rank sends and receives in each round but the first. Those that include a check, which
/// sums vectors, are left out unless `with_checks`.
std::vector<Traffic> watched(const char* topology, BarycenterOptions options,
                             std::size_t agents = 7, bool with_checks = false) {
  const Communicator comm = world();
  options.accuracy = {1e-3, {}, 1e-12, kRounds};
  options.warm_start = false;
  options.threads = 1;
  std::map<std::int64_t, Traffic> rounds;
  Hooks hooks;
  hooks.on_round = [&](const Progress& progress) {
    rounds[progress.round - 1] = std::exchange(traffic, {});
    return Request();
  };
  const BarycenterResult result = solve_barycenter(
      Sample(agents, 1, Grid::unit({40, 40})).problem(topology, comm), options, comm, hooks);
  EXPECT_GT(result.history.size(), with_checks ? 2 : 0);
  for (const Progress& check : result.history) {
    if (!with_checks || check.round == 0) rounds.erase(check.round);
  }
  EXPECT_GT(rounds.size(), kRounds / 2);
  std::vector<Traffic> kept;
  kept.reserve(rounds.size());
  for (const auto& entry : rounds) kept.push_back(entry.second);
  return kept;
}

/// For each other rank, the agents here that have a link to there; or if `inwards`, the reverse.
std::map<int, std::int64_t> border(const char* topology, bool inwards = false) {
  const Graph graph = make_graph(topology, 7);
  const Communicator comm = world();
  const std::vector<int> hosts = place_agents(graph, comm.size());
  std::set<std::pair<int, std::size_t>> pairs;
  const auto add = [&](std::size_t from, std::size_t to) {
    if (hosts[from] != hosts[to] && hosts[inwards ? to : from] == comm.rank())
      pairs.emplace(hosts[inwards ? from : to], from);
  };
  for (const auto [a, b] : graph.edges()) {
    add(a, b);
    if (!graph.is_directed()) add(b, a);
  }
  std::map<int, std::int64_t> agents;
  for (const auto& pair : pairs) ++agents[pair.first];
  return agents;
}

/// Whole vectors of `width` values, by rank. What is left over must be a round's few scalars.
std::map<int, std::int64_t> vectors(std::map<int, std::int64_t> doubles, std::int64_t width) {
  for (auto& [rank, count] : doubles) {
    EXPECT_LT(count % width, 150);
    count /= width;
  }
  return doubles;
}

TEST(Traffic, ARoundHasNoCollectiveEvenWithACheck) {
  for (const char* topology : {"ring", "star", "tree", "directed-ring", "random-regular:4"}) {
    const auto neighbours = border(topology);
    for (const Steps steps : {Steps::kAuto, Steps::kScaled}) {
      for (const Traffic& round : watched(topology, {.steps = steps}, 7, true)) {
        EXPECT_EQ(round.collectives, 0) << topology;
        EXPECT_GT(round.messages, 0);
        for (const auto& entry : round.sent_to)
          EXPECT_TRUE(neighbours.contains(entry.first)) << topology << entry.first;
      }
    }
  }
}

TEST(Traffic, OneVectorTravelsAlongEachEdge) {
  for (const char* topology : {"ring", "path", "star"}) {
    for (const Steps steps : {Steps::kAuto, Steps::kScaled}) {
      for (const Traffic& round : watched(topology, {.steps = steps})) {
        EXPECT_EQ(vectors(round.sent_to, kPoints), border(topology));
        EXPECT_EQ(vectors(round.received_from, kPoints), border(topology, true));
      }
    }
  }
}

TEST(Traffic, ARanksShareDoesNotGrowWithTheAgents) {
  const auto total = [](const char* topology, std::size_t each) {
    const Traffic round = watched(topology, {}, each * world().size()).back();
    std::array sums{static_cast<double>(round.messages), 0.0};
    for (const auto& entry : round.sent_to) sums[1] += static_cast<double>(entry.second);
    world().sum(sums);
    return sums;
  };
  for (const char* topology : {"ring", "tree"})
    EXPECT_EQ(total(topology, 4), total(topology, 32)) << topology;
}

// Runs of 23 agents end far from the root, but each has one that is near it.
TEST(Traffic, TheMeanDoesNotPassFromRankToRankInAChain) {
  const Communicator comm = world();
  const Graph graph = Graph::tree(23 * static_cast<std::size_t>(comm.size()));
  const HostMap host_map(comm, place_agents(graph, comm.size()));
  TreeRoutes routes(host_map);
  double total = 0;
  traffic = {};
  routes.descend({&total, 1});
  Vector providers(comm.size());
  for (const auto& entry : traffic.received_from) providers[comm.rank()] = entry.first;
  comm.sum(providers);
  int hops = 0;
  for (int rank = comm.rank(); rank > 0; rank = static_cast<int>(providers[rank])) ++hops;
  EXPECT_LE(hops, 3);
}

TEST(Traffic, ARandomBlockSendsOnlyItsCoordinates) {
  for (const Traffic& round : watched("ring", scaled_variants(1)[3]))
    EXPECT_EQ(vectors(round.sent_to, 480), border("ring"));
}

TEST(Traffic, ACompressedVectorIsNineBitsAValue) {
  BarycenterOptions options;
  options.network.compress = 8;
  EXPECT_EQ(vectors(watched("ring", options).back().sent_to, kPoints * 9 / 64), border("ring"));
}

TEST(Traffic, AFailedLinkCarriesNothing) {
  std::array<double, 2> sums{};
  for (const Traffic& round : watched("path", {.network = {.link_failure = 0.6}})) {
    for (const auto& entry : vectors(round.sent_to, kPoints))
      sums[0] += static_cast<double>(entry.second);
    for (const auto& entry : border("path")) sums[1] += static_cast<double>(entry.second);
  }
  world().sum(sums);
  EXPECT_NEAR(sums[0] / sums[1], 0.4, 0.25);
}

// The mean, and the tally's sums and maxima.
TEST(Traffic, AnAutomaticOrCompleteGraphUsesCollectivesAlone) {
  for (const auto& [topology, agents] : {std::pair{"complete", 7}, {"auto", 70}}) {
    for (const Traffic& round : watched(topology, {}, agents)) {
      EXPECT_EQ(round.collectives, 3);
      EXPECT_EQ(round.messages, 0);
    }
  }
}

}  // namespace
}  // namespace wbary::test
