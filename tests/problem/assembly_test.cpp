// A problem is assembled from memory, with no file and no command line.
#include "problem/assembly.h"

#include <gmock/gmock.h>

#include "problem/split.h"
#include "support/problems.h"
#include "support/refusal.h"

namespace wbary::test {
namespace {

class Stack final : public MeasureSource {
 public:
  Stack(Table rows, Shape shape) : rows_(std::move(rows)), shape_(std::move(shape)) {}

  std::size_t size() const override { return rows_.size(); }
  std::string name(std::size_t measure) const override { return std::to_string(measure); }
  std::vector<Measure> read(std::span<const std::size_t> measures) override {
    std::vector<Measure> found;
    for (const std::size_t k : measures) found.push_back(make_measure(layout(k), {}, rows_[k], {}));
    return found;
  }
  Measure layout(std::size_t measure) override { return {name(measure), shape_}; }
  MeasurePart read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) override {
    const Range run = choose(rows_[measure].size());
    const ConstValues values = ConstValues(rows_[measure]).subspan(run.first, run.size());
    return {{name(measure), shape_, {values.begin(), values.end()}}, run.first};
  }
  const std::vector<std::string>& notes() const override { return notes_; }

 private:
  Table rows_;
  Shape shape_;
  std::vector<std::string> notes_;
};

ArraySource in_memory(const std::string& name, const Shape& shape, const Vector& values) {
  return {name, [=] { return array_in_memory({name, shape}, values); }};
}

Vector solved(const BarycenterSettings& settings, Stack& stack) {
  return solve_barycenter(assemble_barycenter(settings, stack, {}).problem,
                          scaled_variants(0.02)[0])
      .barycenter;
}

TEST(Assembly, AGridASupportAndACostArrayDescribeTheSameProblem) {
  const Sample sample(4, 1, {{5, 7}, {0.1, 0.2}});
  Stack stack(sample.measures, {5, 7});
  Vector costs;
  for (const Vector& row : grid_costs(sample.grid, Metric::kSquaredEuclidean))
    costs.insert(costs.end(), row.begin(), row.end());
  Vector points;
  for (int row = 0; row < 5; ++row) {
    for (int column = 0; column < 7; ++column)
      points.insert(points.end(), {0.1 * row, 0.2 * column});
  }
  for (const SpaceSettings& space : {SpaceSettings{.spacing = {0.1, 0.2}},
                                     SpaceSettings{.support = in_memory("s", {35, 2}, points)},
                                     SpaceSettings{.cost = in_memory("c", {35, 35}, costs)}}) {
    EXPECT_LT(l1(solved({space, in_memory("w", {4}, sample.weights), {"ring"}}, stack),
                 sample.reference(0.02)),
              1e-7);
  }
}

TEST(Assembly, AMeasureOfNoWeightLeavesTheUsersGraph) {
  Stack stack(Sample(4).measures, {5, 7});
  BarycenterSettings settings{{}, in_memory("w", {4}, {1, 0, 1, 2})};
  settings.graph = {"mine", [](std::size_t size) { return NotedGraph{make_graph("ring", size)}; }};
  const Assembly assembly = assemble_barycenter(settings, stack, {});
  EXPECT_THAT(assembly.numbering.measures, testing::ElementsAre(0, 2, 3));
  EXPECT_THAT(assembly.problem.weights, testing::ElementsAre(0.25, 0.25, 0.5));
  EXPECT_THAT(assembly.problem.graph.edges(), testing::ElementsAre(Edge{0, 2}, Edge{1, 2}));
  settings.graph.read = [](std::size_t size) { return NotedGraph{make_graph("path", size)}; };
  EXPECT_REFUSED(assemble_barycenter(settings, stack, {}),
                 "mine: without the measures of weight 0");
}

TEST(Assembly, ARefusalUsesTheFrontEndsWordsForASetting) {
  Stack stack(Sample(2).measures, {5, 7});
  BarycenterSettings settings{{.spacing = {1, 2, 3}}};
  EXPECT_REFUSED(assemble_barycenter(settings, stack, {}), "spacing: give one value");
  settings.space.origins.introduce = [](std::string_view name) {
    return std::string(name) + "=(1, 2, 3)";
  };
  EXPECT_REFUSED(assemble_barycenter(settings, stack, {}), "spacing=(1, 2, 3): give one value");
}

TEST(Split, IsAutomaticOnlyWhereEachRankGetsEnough) {
  using testing::ElementsAre;
  BarycenterSettings settings;
  EXPECT_THAT(plan_split(settings, {128, 128, 128}, true, 3, 26).sizes, ElementsAre(8, 8, 8));
  EXPECT_THAT(plan_split(settings, {512, 512}, true, 2, 64).sizes, ElementsAre(4, 4));
  EXPECT_THAT(plan_split(settings, {128, 128}, true, 2, 64).sizes, testing::IsEmpty());
  EXPECT_THAT(plan_split(settings, {128, 128, 128}, true, 4, 7).sizes, testing::IsEmpty());
  settings.split = Split::kAlways;
  const SplitPlan thin = plan_split(settings, {1, 2, 9}, true, 2, 7);
  EXPECT_THAT(thin.sizes, ElementsAre(4, 3));
  EXPECT_EQ(thin.slabs, 2);
}

}  // namespace
}  // namespace wbary::test
