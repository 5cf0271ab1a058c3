#include "wbary/network/graph.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "network/spectrum.h"
#include "support/refusal.h"

namespace wbary::test {
namespace {

Spectrum plain_spectrum(const Graph& graph) {
  return laplacian_spectrum(graph, std::vector<double>(graph.edges().size(), 1),
                            std::vector<double>(graph.size(), 1));
}

TEST(Topology, HasTheEdgesOfItsName) {
  const std::vector<std::tuple<const char*, std::size_t, std::size_t>> cases{
      {"ring", 9, 9},          {"ring", 2, 1},      {"ring", 1, 0},
      {"path", 9, 8},          {"star", 9, 8},      {"grid", 12, 17},
      {"grid", 7, 8},          {"grid", 3, 2},      {"hypercube", 16, 32},
      {"hypercube", 6, 7},     {"complete", 9, 36}, {"auto", 9, 36},
      {"auto", 10000, 9999},   {"tree", 7, 6},      {"directed-ring", 5, 5},
      {"erdos-renyi:1", 5, 10}};
  for (const auto& [name, size, edges] : cases)
    EXPECT_EQ(make_graph(name, size).edges().size(), edges) << name << size;
}

TEST(Topology, RandomGraphsFollowTheirParameterAndSeed) {
  for (const std::size_t degree : {2, 3, 8, 29}) {
    std::vector<std::size_t> degrees(30);
    const Graph graph = make_graph("random-regular:" + std::to_string(degree), 30);
    for (const auto [a, b] : graph.edges()) ++degrees[a], ++degrees[b];
    EXPECT_THAT(degrees, testing::Each(degree));
  }
  const Graph drawn = make_graph("erdos-renyi:0.1", 300, 1);
  EXPECT_NEAR(static_cast<double>(drawn.edges().size()), 4485, 300);
  EXPECT_EQ(drawn.edges(), make_graph("erdos-renyi:0.1", 300, 1).edges());
  EXPECT_NE(drawn.edges(), make_graph("erdos-renyi:0.1", 300, 2).edges());
}

TEST(Topology, RefusesWhatCannotBeBuilt) {
  EXPECT_REFUSED(make_graph("random-regular:3", 5), "even");
  EXPECT_REFUSED(make_graph("random-regular", 6), "colon");
  EXPECT_REFUSED(make_graph("erdos-renyi:0.001", 50), "connected");
  EXPECT_REFUSED(Graph::directed(3, {{0, 1}, {1, 2}, {2, 1}}), "strongly connected");
  EXPECT_REFUSED(Graph(4, {{0, 1}, {2, 3}}), "node 0 to node 2");
}

TEST(Topology, ACompleteGraphIsNotListed) {
  const Graph graph = make_graph("complete", 5000000);
  EXPECT_EQ(graph.edge_count(), 12499997500000);
  EXPECT_EQ(place_agents(graph, 4).back(), 3);
  EXPECT_REFUSED(graph.edges(), "would need");
}

TEST(Spectrum, MatchesClosedForms) {
  for (const std::size_t size : {4, 50, 10000}) {
    const Spectrum ring = plain_spectrum(make_graph("ring", size));
    EXPECT_NEAR(ring.largest, 4, 0.004);
    const double slowest = 2 - 2 * std::cos(2 * std::numbers::pi / static_cast<double>(size));
    EXPECT_NEAR(ring.second_smallest / slowest, 1, size > 256 ? 0.25 : 0.01);
  }
  EXPECT_NEAR(plain_spectrum(make_graph("star", 40)).gap(), 1.0 / 40, 1e-9);
  EXPECT_NEAR(plain_spectrum(make_graph("hypercube", 64)).gap(), 1.0 / 6, 1e-9);
  EXPECT_GT(plain_spectrum(make_graph("random-regular:8", 3000)).gap(), 0.19);
}

TEST(Placement, IsBalancedAndCutsAShuffledRingOncePerRank) {
  const Graph ring = make_graph("random-regular:2", 103);
  const std::vector<int> hosts = place_agents(ring, 5);
  for (int rank = 0; rank < 5; ++rank)
    EXPECT_THAT(std::ranges::count(hosts, rank), testing::AnyOf(20, 21));
  EXPECT_EQ(std::ranges::count_if(ring.edges(), [&](Edge e) { return hosts[e.a] != hosts[e.b]; }),
            5);
  EXPECT_THAT(place_agents(make_graph("star", 3), 7), testing::ElementsAre(0, 1, 2));
}

TEST(Placement, CutsFewEdgesOfAGridOrATree) {
  for (const auto& [name, most] : {std::pair{"grid", 480}, {"tree", 64}}) {
    const Graph graph = make_graph(name, 4096);
    const std::vector<int> hosts = place_agents(graph, 16);
    for (int rank = 0; rank < 16; ++rank) EXPECT_EQ(std::ranges::count(hosts, rank), 256);
    // Sixteen squares cut 384 edges of the grid, and sixteen strips 960.
    EXPECT_LE(
        std::ranges::count_if(graph.edges(), [&](Edge e) { return hosts[e.a] != hosts[e.b]; }),
        most);
  }
}

}  // namespace
}  // namespace wbary::test
