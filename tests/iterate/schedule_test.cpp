#include "iterate/schedule.h"

#include <gmock/gmock.h>

namespace wbary::test {
namespace {

/// Each stage's regularization and level, on a grid whose step costs 1.
std::vector<std::pair<double, std::int64_t>> stages_of(bool is_volume) {
  const Schedule schedule({1.0}, {.highest = 1e4, .spread = 1e4, .step = 1},
                          {.warm_start = true, .coarsest = 3, .is_volume = is_volume});
  std::vector<std::pair<double, std::int64_t>> stages;
  for (std::optional stage = schedule.first(); stage; stage = schedule.after(*stage))
    stages.emplace_back(stage->reg, stage->level);
  return stages;
}

TEST(Schedule, OnlyTheLastStageOfAVolumeRunsOnItsOwnGrid) {
  using testing::ElementsAre;
  using testing::Pair;
  EXPECT_THAT(stages_of(true), ElementsAre(Pair(64, 3), Pair(16, 2), Pair(4, 1), Pair(1, 0)));
  EXPECT_THAT(stages_of(false), ElementsAre(Pair(64, 2), Pair(16, 1), Pair(4, 0), Pair(1, 0)));
}

}  // namespace
}  // namespace wbary::test
