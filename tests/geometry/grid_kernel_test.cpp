#include <gmock/gmock.h>

#include "geometry/cost.h"
#include "support/problems.h"

namespace wbary::test {
namespace {

TEST(GridSource, KnowsTheCostToTheFarthestCorner) {
  Dice dice(4);
  for (Grid grid : {Grid::unit({9}), Grid::unit({6, 7}), Grid::unit({5, 4, 6})}) {
    for (const Metric metric : {Metric::kSquaredEuclidean, Metric::kCityBlock}) {
      const Table cost = grid_costs(grid, metric);
      const Vector mass = dice.measure(grid.size(), 0.85);
      double farthest = 0;
      for (std::size_t cell = 0; cell < grid.size(); ++cell) {
        bool is_corner = true;
        for (std::size_t axis = grid.shape.size(), rest = cell; axis-- > 0;
             rest /= grid.shape[axis])
          is_corner = is_corner && rest % grid.shape[axis] % (grid.shape[axis] - 1) == 0;
        double nearest = kInfinity;
        for (std::size_t atom = 0; atom < mass.size(); ++atom)
          nearest = mass[atom] > 0 ? std::min(nearest, cost[atom][cell]) : nearest;
        if (is_corner) farthest = std::max(farthest, nearest);
      }
      EXPECT_NEAR(grid_geometry(grid, metric)->source(mass).corner_cost, farthest, 1e-14);
    }
  }
}

/// Keeps each part as it was when the kernel gave it.
struct KeptColumns final : ColumnStream {
  std::size_t first_column() const override { return first; }
  void take(Range columns) override {
    parts.push_back(columns);
    for (std::size_t j = columns.first; j < columns.last; ++j) kept[j] = result[j];
  }

  std::size_t first = 0;
  Vector result, kept;
  std::vector<Range> parts;
};

// The second regularization is so wide that the sums go by way of nodes.
TEST(GridKernel, StreamsFinalColumnsInTurnFromTheWantedOneAndWithTheSameBits) {
  for (const auto& [grid, reg] :
       {std::pair{Grid::unit({43, 45, 47}), 1e-4}, {Grid::unit({301, 299}), 5e-3}}) {
    const GeometryPtr geometry = grid_geometry(grid);
    const auto kernel = geometry->kernel();
    kernel->set_reg(reg, 1);
    const Source source = geometry->source(bumps(1, grid).measures[0]);
    const Vector u = Dice(1).reals(grid.size(), -400, 400);
    Vector plain(u.size());
    KeptColumns stream;
    stream.first = 50'000;
    stream.result = stream.kept = plain;
    Workspace work;
    for (const ScalingJob& job :
         {ScalingJob{&source, u, plain},
          ScalingJob{&source, u, stream.result, nullptr, 1, false, &stream}})
      kernel->scale({&job, 1}, work);
    EXPECT_TRUE(stream.kept == plain);
    ASSERT_GT(stream.parts.size(), 2);
    EXPECT_EQ(overlap(stream.parts[0], {50'000, 50'001}).size(), 1);
    for (std::size_t k = 1; k < stream.parts.size(); ++k)
      EXPECT_EQ(stream.parts[k].first, stream.parts[k - 1].last % u.size());
  }
}

}  // namespace
}  // namespace wbary::test
