#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "base/logs.h"
#include "network/long_sum.h"
#include "support/compact_round.h"
#include "support/targets.h"

namespace wbary::test {
namespace {

/// To the nearest number with so many bits after its leading one, and away from 0 at a tie.
double rounded_to(double value, int bits) {
  int exponent = 0;
  const double fraction = std::frexp(value, &exponent);
  return std::ldexp(std::round(std::ldexp(fraction, bits + 1)), exponent - bits - 1);
}

TEST(FloatFormat, RoundsAsAPlainLoopDoesAndHasTheSameWordsOnEachTarget) {
  for (const auto& [bits, mantissa] : {std::pair{12, 6}, {16, 10}, {32, 26}}) {
    const FloatFormat format(bits);
    Dice dice(bits);
    Vector x;
    for (const double largest : {1.0, 3e-200, 7e250, 0.0, 1e-7}) {
      x.push_back(-largest);
      for (std::size_t j = 1; j < FloatFormat::kRun; ++j)
        x.push_back((j % 3 == 0 ? -largest : largest) * std::exp2(dice.real(-29, 0)));
    }
    x.resize(x.size() - 101);
    x[5] = std::ldexp(1, -31);
    x[6] = 2 - 1e-9;  // It rounds up to the next power of two.
    Vector expected = x;
    for (double& value : expected) value = rounded_to(value, mantissa);
    expected[5] = 0;
    std::string first_words;
    on_each_target([&] {
      Vector words(format.words(x.size()));
      format.encode(x, {}, words.data());
      const std::string bytes(reinterpret_cast<const char*>(words.data()), 8 * words.size());
      if (first_words.empty()) first_words = bytes;
      EXPECT_TRUE(bytes == first_words);
      Vector found(x.size());
      format.decode(words.data(), 0, found);
      EXPECT_EQ(found, expected);
      const Values part = Values(found).subspan(77, 600);
      format.add(words.data(), 77, part, part);
      for (std::size_t j = 0; j < x.size(); ++j)
        ASSERT_EQ(found[j], (j >= 77 && j < 677 ? 2 : 1) * expected[j]) << j;
    });
  }
}

TEST(BlockShares, DealEachBlocksColumnsOutOnceAndEvenly) {
  for (const std::size_t agents : {2, 7, 8, 9, 64, 75, 513}) {
    const BlockShares blocks(agents, 8);
    EXPECT_EQ(blocks.block(blocks.top(), agents - 1).size(), agents);
    for (std::size_t level = 0; level <= blocks.top(); ++level) {
      const Range block = blocks.block(level, agents - 1);
      std::vector<int> holders(1000);
      for (std::size_t agent = block.first; agent < block.last; ++agent) {
        const Range share = blocks.share(level, agent, holders.size());
        EXPECT_LE(share.size(), holders.size() / block.size() + 1);
        for (std::size_t j = share.first; j < share.last; ++j) ++holders[j];
      }
      EXPECT_THAT(holders, testing::Each(1)) << agents << " " << level;
    }
  }
  // So that an agent hears from only one of each other block.
  const BlockShares even(64, 8);
  for (std::size_t agent = 0; agent < 64; ++agent)
    EXPECT_EQ(overlap(even.share(1, agent, 640), even.share(2, agent, 640)).size(), 10);
}

// The counts leave the last block with one agent, with a few, and with a lone block of its own.
TEST(ScatteredSum, HasTheBitsOfTheTreeOnAnyNumberOfLevels) {
  for (std::size_t agents = 2; agents < 75; ++agents) {
    const HostMap host_map({}, std::vector<int>(agents));
    const Vector masses = Dice(1).reals(agents, 0.1, 1);
    const Rows terms(agents, 53);
    for (unsigned k = 0; k < agents; ++k) copy_values(Dice(k).reals(53, -9, 9), terms[k]);
    TreeSum tree(Graph::tree(agents), host_map, masses, 53, 1);
    for (const std::size_t radix : {4, 32}) {
      ScatteredSum sum(host_map, masses, 2, kMixerTag, radix);
      sum.start(terms, 53, FloatFormat(), FloatFormat());
      sum.advance(1);
      EXPECT_THAT(ConstValues(sum.total(), 53), testing::ElementsAreArray(tree(terms))) << agents;
    }
  }
}

TEST(CompactSum, DirectionsAreCloseToThePlainOnesAndKeepTheConstraintToRounding) {
  for (const auto& [agents, lightest] : {std::pair{2, 0.5}, {5, 1e-6}, {33, 0.5}, {70, 0.5}}) {
    const CompactRound round(agents, 20'011, lightest);
    for (const bool is_close : {true, false}) {
      const Table found = round.directions_on_one_rank(is_close);
      Vector errors(agents), sizes(agents);
      double excess = 0;
      for (std::size_t j = 0; j < round.origin.size(); ++j) {
        long double mean = 0;
        long double sum = 0;
        for (int k = 0; k < agents; ++k) {
          mean += round.masses[k] * static_cast<long double>(round.signals[k][j] - round.origin[j]);
          sum += round.masses[k] * static_cast<long double>(found[k][j]);
        }
        excess = std::max(excess, std::abs(static_cast<double>(sum)));
        for (int k = 0; k < agents; ++k) {
          const double plain = static_cast<double>(mean) - (round.signals[k][j] - round.origin[j]);
          errors[k] += std::abs(found[k][j] - plain);
          sizes[k] += std::abs(plain);
        }
      }
      EXPECT_LT(excess, 1e-17) << agents;
      for (int k = 0; k < agents; ++k)
        EXPECT_LT(errors[k] / sizes[k], is_close ? 5e-3 : 2e-3) << agents << " " << k;
    }
  }
  EXPECT_FALSE(CompactSum::suits(Vector{1e-9, 1 - 1e-9}));
}

TEST(LongSum, ItsBoundOnAMeanSeesOneEntryThatIsOff) {
  const Graph graph = Graph::complete(3);
  const HostMap host_map({}, {0, 0, 0});
  TreeReduction reduction(graph, host_map.hosts(), host_map.comm());
  const LocalAgents local(3, 1, 1, 999);
  const Vector masses{0.25, 0.25, 0.5};
  LongSum sum(graph, host_map, local, masses, reduction, 1);
  const Rows duals(3, 999);
  copy_values(Dice(1).reals(999, -100, 100), duals[0]);
  for (std::size_t j = 0; j < 999; ++j) duals[2][j] = -duals[0][j] / 2;
  const auto bound = [&] { return sum.bound_on_mean(duals, [] {}); };
  EXPECT_THAT(bound(), testing::AllOf(testing::Gt(1e-14), testing::Lt(1e-12)));
  duals[1][998] = -4e-6;
  EXPECT_THAT(bound(), testing::AllOf(testing::Ge(1e-6), testing::Le(2.1e-6)));
  duals[1][3] = std::nan("");
  EXPECT_EQ(bound(), kInfinity);
}

}  // namespace
}  // namespace wbary::test
