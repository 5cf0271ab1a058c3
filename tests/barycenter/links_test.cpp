// Trees, one-way links and compression change how the answer is reached, and not the answer.
#include <gmock/gmock.h>

#include "support/problems.h"
#include "support/refusal.h"

namespace wbary::test {
namespace {

BarycenterOptions tight(Steps steps) {
  BarycenterOptions options{.steps = steps};
  options.accuracy = {5e-3, {}, 1e-9, {}};
  return options;
}

TEST(Links, EveryKindGivesTheReference) {
  const Sample sample(9);
  const Vector expected = sample.reference(5e-3);
  for (const char* topology : {"tree", "complete", "ring", "directed-ring", "random-directed:2"}) {
    for (const Steps steps : {Steps::kAuto, Steps::kScaled}) {
      for (const int bits : {0, 4, 8, 16}) {
        BarycenterOptions options = tight(steps);
        options.network.compress = bits;
        const BarycenterResult result = solve_barycenter(sample.problem(topology), options);
        EXPECT_EQ(result.status, Status::kConverged) << topology << bits;
        EXPECT_LT(l1(result.barycenter, expected), 1e-7) << topology << bits;
      }
    }
  }
}

TEST(Links, EightBitsSendAFifthOfTheBytes) {
  const Sample sample = bumps(8, Grid::unit({28, 28}));
  for (const char* topology : {"ring", "tree", "directed-ring"}) {
    BarycenterOptions options;
    const BarycenterResult plain = solve_barycenter(sample.problem(topology), options);
    options.network.compress = 8;
    const BarycenterResult packed = solve_barycenter(sample.problem(topology), options);
    EXPECT_LT(l1(packed.barycenter, plain.barycenter), 1e-5) << topology;
    EXPECT_LE(packed.bytes_sent, plain.bytes_sent / 5) << topology;
  }
}

TEST(Links, AMethodThatWorksByEdgeStillRunsOnTheAutomaticGraph) {
  const Sample sample(70);
  const BarycenterResult result =
      solve_barycenter(sample.problem("auto"), scaled_variants(0.03)[4]);
  EXPECT_LT(l1(result.barycenter, sample.reference(0.03)), 1e-7);
  EXPECT_GT(result.diagnosis.spectral_gap, 0.1);
  EXPECT_REFUSED(solve_barycenter(sample.problem("directed-ring"), scaled_variants(0.03)[4]),
                 "a link in each direction");
}

TEST(Stop, AFlagEndsTheSolveWithinARoundAndSaves) {
  std::atomic<bool> stop = false;
  int saves = 0;
  const Hooks hooks{.on_round =
                        [&](const Progress& progress) {
                          if (progress.round == 4) stop = true;
                          return Request();
                        },
                    .save = [&](const Snapshot& /*state*/) { ++saves; },
                    .stop = &stop};
  const auto result = solve_barycenter(Sample(6).problem("ring"), tight(Steps::kAuto), {}, hooks);
  EXPECT_EQ(result.status, Status::kInterrupted);
  EXPECT_EQ(result.rounds, 4);
  EXPECT_EQ(saves, 1);
}

}  // namespace
}  // namespace wbary::test
