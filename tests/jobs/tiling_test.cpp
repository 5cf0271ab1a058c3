#include <gmock/gmock.h>

#include "base/vector_ops.h"
#include "jobs/pair_tiles.h"
#include "support/problems.h"

namespace wbary::test {
namespace {

TEST(Tiling, EveryPairIsInOneTile) {
  for (const int ranks : {1, 2, 7, 300}) {
    for (const bool symmetric : {true, false}) {
      Vector columns = Dice(1).reals(41, 1, 2);
      columns[5] = 1e3;
      const Vector rows = symmetric ? columns : Vector{1, 50, 1};
      const jobs::Tiling tiling(rows, columns, 8, symmetric, ranks);
      Table counts(rows.size(), Vector(columns.size()));
      for (std::size_t k = 0; k < tiling.size(); ++k) {
        const io::Tile tile = tiling[k];
        EXPECT_GT(tile.pairs(), 0);
        for (std::size_t at = 0; at < tile.pairs(); ++at) {
          const std::size_t i = tile.rows.first + at / tile.columns.size();
          const std::size_t j = tile.columns.first + at % tile.columns.size();
          ++counts[i][j];
          if (symmetric && tile.rows.first != tile.columns.first) ++counts[j][i];
        }
      }
      EXPECT_THAT(counts, testing::Each(testing::Each(1)));
    }
  }
}

/// The mean rank's work over the busiest one's, where a pair's is the product of its measures'.
double balance_of(const Vector& estimates, const Vector& work, bool symmetric) {
  constexpr std::size_t kRanks = 256;
  const jobs::Tiling tiling(estimates, estimates, 128, symmetric, kRanks);
  const auto total = [&](Range band) {
    return vec::sum(ConstValues(work).subspan(band.first, band.size()));
  };
  EXPECT_GE(tiling.held_at_once(784) * kRanks * (symmetric ? 1 : 2), tiling.size());
  Vector loads(kRanks);
  for (std::size_t k = 0; k < tiling.size(); ++k) {
    const io::Tile tile = tiling[k];
    loads[k % kRanks] += total(tile.rows) * total(tile.columns) /
                         (symmetric && tile.rows.first == tile.columns.first ? 2 : 1);
  }
  return vec::sum(loads) / kRanks / std::ranges::max(loads);
}

TEST(Tiling, RanksAreBusyThoughTheMeasuresAreSortedByWork) {
  Vector work = Dice(2).reals(2000, 3, 5);
  std::ranges::sort(work);
  EXPECT_GT(balance_of(work, work, true), 0.93);
}

TEST(Tiling, RanksAreBusyThoughWholeClassesOfMeasuresAreMisjudged) {
  const Vector classes = Dice(3).reals(10, 0.8, 1.2);
  Vector work;
  for (const double factor : classes) work.resize(work.size() + 200, factor);
  for (const bool symmetric : {true, false})
    EXPECT_GT(balance_of(Vector(work.size(), 1), work, symmetric), 0.92) << symmetric;
}

}  // namespace
}  // namespace wbary::test
