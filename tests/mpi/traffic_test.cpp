// Intercepts MPI through its profiling interface, to see what the loop really sends.
#include <gmock/gmock.h>

#include <map>
#include <numeric>
#include <set>

#include "mpi/world.h"
#include "support/problems.h"

namespace {

struct Traffic {
  std::map<int, std::int64_t> sent_to;  ///< Doubles, by rank.
  std::map<int, std::int64_t> received_from;
  std::int64_t long_collectives = 0;  ///< Those that bring more than a few scalars an agent.
  std::int64_t gathered = 0;          ///< Doubles that gathers have brought here.
  std::int64_t collectives = 0;
};
Traffic traffic;
constexpr int kAgents = 6;
constexpr int kScalars = 6 * kAgents + 7;

/// `count` is what this rank receives.
void note_collective(int count) {
  ++traffic.collectives;
  traffic.long_collectives += count > kScalars ? 1 : 0;
}

}  // namespace

// These are all the calls of src/network that move data; tests/end_to_end checks that.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" int MPI_Isend(const void* buf, int count, MPI_Datatype datatype, int dest, int tag,
                         MPI_Comm comm, MPI_Request* request) {
  traffic.sent_to[dest] += count;
  return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}
extern "C" int MPI_Irecv(void* buf, int count, MPI_Datatype datatype, int source, int tag,
                         MPI_Comm comm, MPI_Request* request) {
  traffic.received_from[source] += count;
  return PMPI_Irecv(buf, count, datatype, source, tag, comm, request);
}
extern "C" int MPI_Allreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype,
                             MPI_Op op, MPI_Comm comm) {
  note_collective(count);
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}
extern "C" int MPI_Allgatherv(const void* sendbuf, int sendcount, MPI_Datatype sendtype,
                              void* recvbuf, const int recvcounts[], const int displs[],
                              MPI_Datatype recvtype, MPI_Comm comm) {
  int ranks = 0;
  PMPI_Comm_size(comm, &ranks);
  const int received = std::accumulate(recvcounts, recvcounts + ranks, 0);
  note_collective(received);
  traffic.gathered += received;
  return PMPI_Allgatherv(sendbuf, sendcount, sendtype, recvbuf, recvcounts, displs, recvtype, comm);
}
extern "C" int MPI_Bcast(void* buffer, int count, MPI_Datatype datatype, int root, MPI_Comm comm) {
  note_collective(count);
  return PMPI_Bcast(buffer, count, datatype, root, comm);
}
// NOLINTEND(readability-identifier-naming)

namespace wbary::test {
namespace {

constexpr std::int64_t kPoints = 400;

BarycenterResult watched(const char* topology, BarycenterOptions options) {
  const Communicator comm = world();
  options.accuracy = {2e-3, {}, 1e-6, {}};
  options.threads = 1;
  Hooks hooks;
  hooks.restore = [](Snapshot& /*state*/) { traffic = {}; };  // The set-up is over.
  return solve_barycenter(Sample(kAgents, 1, Grid::unit({20, 20})).problem(topology, comm), options,
                          comm, hooks);
}

/// For each other rank, the agents here that have a neighbour there; or if `inwards`, the reverse.
std::map<int, std::int64_t> border(const char* topology, std::int64_t doubles_each,
                                   bool inwards = false) {
  const Graph graph = make_graph(topology, kAgents);
  const std::vector<int> hosts = place_agents(graph, world().size());
  const int rank = world().rank();
  std::set<std::pair<int, std::size_t>> pairs;
  for (const auto [a, b] : graph.edges()) {
    if (hosts[a] == rank && hosts[b] != rank) pairs.emplace(hosts[b], inwards ? b : a);
    if (hosts[b] == rank && hosts[a] != rank) pairs.emplace(hosts[a], inwards ? a : b);
  }
  std::map<int, std::int64_t> doubles;
  for (const auto& pair : pairs) doubles[pair.first] += doubles_each;
  return doubles;
}

TEST(Traffic, VectorsTravelOnlyAlongEdges) {
  for (const char* topology : {"ring", "path", "star"}) {
    const BarycenterResult result = watched(topology, {.steps = Steps::kScaled});
    EXPECT_EQ(traffic.sent_to, border(topology, result.rounds * kPoints));
    EXPECT_EQ(traffic.received_from, border(topology, result.rounds * kPoints, true));
    // A round brings five scalars from each agent and a flag from each rank; the end brings more.
    const std::int64_t a_round = 5 * kAgents + world().size();
    EXPECT_GE(traffic.gathered, result.rounds * a_round);
    EXPECT_LE(traffic.gathered, (result.rounds + 3) * a_round);
    // A check is two reductions, as is the bound; a stage's first check repeats a round's entry.
    const auto checks = static_cast<std::int64_t>(result.history.size()) + 2;
    EXPECT_LE(traffic.long_collectives, 2 * checks + 2);
    EXPECT_LT(checks, result.rounds / 5);
    EXPECT_GE(traffic.collectives, result.rounds);
  }
}

TEST(Traffic, AutomaticStepsStillSendOneVectorAnEdge) {
  const BarycenterResult result = watched("ring", {});
  EXPECT_EQ(traffic.sent_to, border("ring", result.rounds * kPoints));
}

TEST(Traffic, ARandomBlockSendsOnlyItsCoordinates) {
  const BarycenterResult result = watched("ring", scaled_variants(1)[3]);
  EXPECT_EQ(traffic.sent_to, border("ring", result.rounds * 120));
  EXPECT_EQ(result.bytes_sent, result.rounds * 120 * 8 * 2 * kAgents);
}

TEST(Traffic, AFailedLinkCarriesNothing) {
  const BarycenterResult result = watched("path", scaled_variants(1)[4]);
  for (const auto& [rank, doubles] : border("path", result.rounds * kPoints)) {
    EXPECT_NEAR(static_cast<double>(traffic.sent_to[rank]) / static_cast<double>(doubles), 0.7,
                0.1);
  }
}

TEST(Traffic, ACompleteGraphUsesOneReductionARound) {
  const BarycenterResult result = watched("complete", {.steps = Steps::kScaled});
  EXPECT_THAT(traffic.sent_to, testing::IsEmpty());
  EXPECT_GE(traffic.long_collectives, result.rounds);
  EXPECT_LT(traffic.long_collectives, 2 * result.rounds);
}

}  // namespace
}  // namespace wbary::test
