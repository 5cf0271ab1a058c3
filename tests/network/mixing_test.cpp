#include <gmock/gmock.h>

#include "network/edge_weights.h"
#include "network/exact_sum.h"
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
  const Roster roster({}, std::vector<int>(9));
  const Team team(9, 2, 1, 200);
  ExactSum sum(roster, team);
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

}  // namespace
}  // namespace wbary::test
