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

}  // namespace
}  // namespace wbary::test
