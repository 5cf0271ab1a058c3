#include <gtest/gtest.h>

#include "support/problems.h"
#include "support/refusal.h"

namespace wbary::test {
namespace {

/// A snapshot with its own copy of the rows.
struct Saved {
  Snapshot state;
  Table rows;

  void save(const Snapshot& snapshot) {
    state = snapshot;
    rows.clear();
    for (const auto& field : snapshot.fields) {
      for (const auto row : field.rows) rows.emplace_back(row.begin(), row.end());
    }
  }

  void restore(Snapshot& snapshot) const {
    EXPECT_EQ(snapshot.identity, state.identity);
    snapshot.scalars = state.scalars;
    snapshot.history = state.history;
    auto next = rows.begin();
    for (const auto& field : snapshot.fields) {
      for (const auto row : field.rows) std::ranges::copy(*next++, row.begin());
    }
  }
};

void expect_stops_change_nothing(const Sample& sample, BarycenterOptions options,
                                 const char* topology = "ring") {
  const BarycenterResult whole = solve_barycenter(sample.problem(topology), options);
  ASSERT_EQ(whole.status, Status::kConverged);
  Saved saved;
  Hooks hooks;
  hooks.save = [&](const Snapshot& snapshot) { saved.save(snapshot); };
  for (std::int64_t rounds = 0; rounds < whole.rounds; rounds += 1 + rounds / 10) {
    options.accuracy.max_rounds = rounds;
    solve_barycenter(sample.problem(topology), options, {}, hooks);
    hooks.restore = [&](Snapshot& snapshot) { saved.restore(snapshot); };
  }
  options.accuracy.max_rounds.reset();
  const BarycenterResult resumed = solve_barycenter(sample.problem(topology), options, {}, hooks);
  EXPECT_EQ(resumed.barycenter, whole.barycenter);
  EXPECT_EQ(resumed.rounds, whole.rounds);
  EXPECT_EQ(resumed.bytes_sent, whole.bytes_sent);
  EXPECT_EQ(resumed.cost_lower_bound, whole.cost_lower_bound);
  EXPECT_EQ(resumed.history.size(), whole.history.size());
}

TEST(Resume, StoppingAgainAndAgainChangesNoBitOfAnyVariant) {
  for (const BarycenterOptions& options : all_variants(5e-3))
    expect_stops_change_nothing(Sample(5), options);
}

TEST(Resume, StoppingOnACoarserGridChangesNoBitEither) {
  for (const Accuracy& accuracy : {Accuracy{3e-3}, Accuracy{}, Accuracy{{}, 2e-4}})
    expect_stops_change_nothing(bumps(4, Grid::unit({83, 70})), {accuracy});
}

TEST(Resume, NorDoesStoppingOnALargeGrid) {
  expect_stops_change_nothing(bumps(2, Grid::unit({259, 257})), {{1e-4}}, "complete");
}

TEST(Resume, AScalarThatOnlyAnEarlierVersionUsedIsLeftOut) {
  const Sample sample(4);
  BarycenterOptions options{{1e-2}};
  const BarycenterResult whole = solve_barycenter(sample.problem("complete"), options);
  options.accuracy.max_rounds = 5;
  Saved saved;
  Hooks hooks;
  hooks.save = [&](const Snapshot& snapshot) { saved.save(snapshot); };
  solve_barycenter(sample.problem("complete"), options, {}, hooks);
  saved.state.scalars["origin_quality"] = 2;
  options.accuracy.max_rounds.reset();
  hooks.restore = [&](Snapshot& snapshot) { saved.restore(snapshot); };
  EXPECT_EQ(solve_barycenter(sample.problem("complete"), options, {}, hooks).barycenter,
            whole.barycenter);
}

TEST(Resume, AMissingScalarKeepsItsDefaultAndAnUnknownOneIsNamed) {
  const Sample sample(4);
  BarycenterOptions options = scaled_variants(0.01)[0];
  options.accuracy.max_rounds = 9;
  Saved saved;
  Hooks hooks;
  hooks.save = [&](const Snapshot& snapshot) { saved.save(snapshot); };
  solve_barycenter(sample.problem("ring"), options, {}, hooks);
  options.accuracy.max_rounds.reset();
  hooks.restore = [&](Snapshot& snapshot) { saved.restore(snapshot); };

  std::erase_if(saved.state.scalars, [](const auto& entry) {
    return entry.first.starts_with("guard_") || entry.first.starts_with("check_");
  });
  const BarycenterResult resumed = solve_barycenter(sample.problem("ring"), options, {}, hooks);
  EXPECT_LT(l1(resumed.barycenter, sample.reference(0.01)), 1e-7);
  saved.state.scalars["novelty"] = 1;
  EXPECT_REFUSED(solve_barycenter(sample.problem("ring"), options, {}, hooks), "'novelty'");
}

}  // namespace
}  // namespace wbary::test
