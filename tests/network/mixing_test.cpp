#include <gmock/gmock.h>

#include <array>
#include <cmath>

#include "network/edge_weights.h"
#include "network/graph_network.h"
#include "network/quantizer.h"
#include "support/reference.h"

namespace wbary::test {
namespace {

// On the path 0 - 1 - 2 - 3 with masses 1, 2, 3 and 4, the neighbourhoods weigh 3, 6, 9 and 7.
TEST(EdgeWeights, DivideByTheHeavierNeighbourhood) {
  const Vector c = weights_for_logs(make_graph("path", 4), Vector{0.1, 0.2, 0.3, 0.4}).values;
  EXPECT_NEAR(c[1] / c[0], (6.0 / 9) / (2.0 / 6), 1e-14);
  EXPECT_NEAR(c[2] / c[0], (12.0 / 9) / (2.0 / 6), 1e-14);
}

// The longer vectors take several batches, whose size depends on the threads.
TEST(Sum, IsWithinItsErrorAndHasTheSameBitsOnAnyThreads) {
  for (const std::size_t width : {5, 9001}) {
    const Table terms = Dice(1).table(41, width, -1, 1);
    const Graph graph = Graph::complete(terms.size());
    const RankLayout layout({}, std::vector<int>(terms.size()));
    const Vector masses(terms.size(), 1);
    const auto summed = [&](std::size_t threads) {
      const LocalAgents local(terms.size(), threads, 1, width);
      const GraphSpectrum spectrum;
      Vector out(width, 7);
      const double error =
          GraphNetwork(graph, layout, local, masses, {}, spectrum)
              .sum_with_error(
                  [&](std::size_t slot, Values /*spare*/) { return ConstValues(terms[slot]); },
                  out);
      return std::pair(out, error);
    };
    const auto [sum, error] = summed(1);
    EXPECT_LT(error, 1e-12);
    for (std::size_t j = 0; j < width; ++j) {
      long double truth = 0;
      for (const Vector& term : terms) truth += term[j];
      EXPECT_LE(std::abs(sum[j] - truth), error);
    }
    for (const std::size_t threads : {2, 3}) EXPECT_EQ(summed(threads).first, sum);
  }
}

TEST(Quantizer, BothEndsAgreeAndWhatRoundingLeavesIsSentLater) {
  const Vector wanted = Dice(3).reals(101, -5, 5);
  for (const int bits : {4, 8, 16}) {
    const Quantizer quantizer(bits);
    Vector sender(101);
    Vector receiver(101);
    Vector packet(quantizer.packet_size(101));
    EXPECT_LE(64 * packet.size(), 112 * (bits + 1) + 128);
    for (int round = 1; round * (bits - 2) <= 40; ++round) {
      quantizer.encode(wanted, sender, packet);
      quantizer.apply(packet.data(), receiver);
      EXPECT_EQ(sender, receiver);
      EXPECT_LE(l1(receiver, wanted), 101 * 5 * std::ldexp(1, -round * (bits - 2)));
    }
  }
}

}  // namespace
}  // namespace wbary::test
