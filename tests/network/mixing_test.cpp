#include <gmock/gmock.h>

#include <array>
#include <cmath>

#include "base/orderless_sum.h"
#include "network/edge_weights.h"
#include "network/exact_sum.h"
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

TEST(ExactSum, HasTheSameBitsInAnyOrderAndCanRoundDown) {
  Table terms = Dice(1).table(9, 200, -1, 1);
  const Communicator alone;
  TreeReduction reduction(Graph::complete(9), std::vector<int>(9), alone);
  const LocalAgents local(9, 2, 1, 200);
  ExactSum sum(reduction, 9, local);
  const auto summed = [&](Network::Rounding rounding) {
    Vector out(200);
    sum([&](std::size_t slot, Values /*spare*/) { return ConstValues(terms[slot]); }, out,
        rounding);
    return out;
  };
  const Vector nearest = summed(Network::Rounding::kNearest);
  const Vector below = summed(Network::Rounding::kDown);
  for (std::size_t j = 0; j < 200; ++j) {
    long double truth = 0;
    for (const Vector& term : terms) truth += term[j];
    EXPECT_NEAR(nearest[j], static_cast<double>(truth), 1e-13);
    EXPECT_LE(below[j], truth);
    EXPECT_GT(below[j], truth - 1e-12);
  }
  std::ranges::reverse(terms);
  EXPECT_EQ(summed(Network::Rounding::kNearest), nearest);
}

TEST(OrderlessSum, HasTheSameBitsInAnyGroupingAndSurvivesCancellation) {
  Vector terms = Dice(2).reals(300, -1, 1);
  for (std::size_t k = 0; k < terms.size(); ++k)
    terms[k] = std::ldexp(terms[k], -static_cast<int>(k % 30));
  long double truth = 0;
  for (const double term : terms) truth += term;
  terms.insert(terms.end(), {1e6, -1e6});
  const auto summed = [&](std::size_t groups) {
    std::vector<std::array<double, orderless::kSize>> sums(groups);
    for (std::size_t k = 0; k < terms.size(); ++k) orderless::add(terms[k], sums[k % groups]);
    for (std::size_t group = 1; group < groups; ++group) orderless::merge(sums[group], sums[0]);
    return orderless::value(sums[0]);
  };
  const double found = summed(1);
  EXPECT_NEAR(found, static_cast<double>(truth), 1e-14);
  std::ranges::reverse(terms);
  for (const std::size_t groups : {1, 2, 7, 300}) EXPECT_EQ(summed(groups), found);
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
