#include <gmock/gmock.h>

#include <cmath>

#include "geometry/grid/diffusion.h"
#include "geometry/grid/levels.h"
#include "support/reference.h"

namespace wbary::test {
namespace {

using Sizes = std::vector<std::size_t>;

std::size_t cells(const Sizes& shape) { return Grid{shape, {}}.size(); }

/// A product of one cubic for each axis, at the centres of cells that divide the unit cube.
Vector cubic_at_centres(const Sizes& shape) {
  Vector values(cells(shape), 1);
  for (std::size_t cell = 0; cell < values.size(); ++cell) {
    for (std::size_t axis = shape.size(), rest = cell; axis-- > 0; rest /= shape[axis]) {
      const double x =
          (static_cast<double>(rest % shape[axis]) + 0.5) / static_cast<double>(shape[axis]);
      values[cell] *= 1 + x * (static_cast<double>(axis) - x * (2 - 3 * x));
    }
  }
  return values;
}

const std::vector<std::pair<Sizes, Sizes>> kPairs{
    {{5000}, {1251}}, {{37, 90}, {19, 23}}, {{11, 60, 47}, {11, 8, 24}}};

TEST(GridMap, CubicInterpolationIsExactForCubics) {
  for (const auto& [fine, coarse] : kPairs) {
    const GridMap map(AxisMap::cubic, fine, coarse);
    Vector scratch(map.scratch_size());
    Vector found(cells(fine));
    map.spread(cubic_at_centres(coarse), found, scratch);
    EXPECT_THAT(found, testing::Pointwise(testing::DoubleNear(1e-11), cubic_at_centres(fine)));
  }
}

TEST(GridMap, GatheringIsTheTransposeOfSpreadingAndKeepsMass) {
  Dice dice(1);
  for (const auto& [fine, coarse] : kPairs) {
    for (const GridMap::Maker make :
         {AxisMap::between_nodes, AxisMap::by_overlap, AxisMap::cubic}) {
      const GridMap map(make, fine, coarse);
      Vector scratch(map.scratch_size());
      const Vector mass = dice.measure(cells(fine));
      const Vector field = dice.reals(cells(coarse), -1, 1);
      Vector gathered(field.size());
      Vector spread(mass.size());
      map.gather(mass, gathered, scratch);
      map.spread(field, spread, scratch);
      EXPECT_NEAR(dot(gathered, field), dot(mass, spread), 1e-14);
      EXPECT_NEAR(total(gathered), 1, 1e-12);
    }
  }
}

TEST(GridMap, OverlapMovesMassByArea) {
  const GridMap map(AxisMap::by_overlap, Sizes{5}, Sizes{2});
  Vector scratch(map.scratch_size());
  Vector gathered(2);
  map.gather(Vector{1, 2, 4, 8, 16}, gathered, scratch);
  EXPECT_THAT(gathered, testing::ElementsAre(5, 26));
}

TEST(Levels, KeepTheLengthsAndCoarsenTheFinestAxesFirst) {
  const SeparableCost lattice{{256, 101, 30}, {1, 1, 16}};
  EXPECT_THAT(at_level(lattice, 1).shape, testing::ElementsAre(128, 51, 30));
  const SeparableCost third = at_level(lattice, 3);
  EXPECT_THAT(third.shape, testing::ElementsAre(32, 13, 15));
  EXPECT_NEAR(13 * std::sqrt(third.step_costs[1]), 101, 1e-12);
  EXPECT_EQ(coarsest_level({{28, 28}, {1, 1}}), 0);
  EXPECT_EQ(coarsest_level({{1024, 1024}, {1, 1}}), 5);
}

/// G x, from its definition.
Vector diffuse(const Sizes& shape, const Vector& rates, double shift, const Vector& p,
               const Vector& x) {
  Vector out(x.size());
  for (std::size_t node = 0; node < x.size(); ++node) {
    out[node] += shift * p[node] * x[node];
    for (std::size_t axis = shape.size(), stride = 1; axis-- > 0; stride *= shape[axis]) {
      if (node / stride % shape[axis] + 1 == shape[axis]) continue;
      const double flow =
          rates[axis] * std::max(p[node], p[node + stride]) * (x[node] - x[node + stride]);
      out[node] += flow;
      out[node + stride] -= flow;
    }
  }
  return out;
}

TEST(Diffusion, IsExactOnSmallGridsAndSymmetricAndContractingOnLargeOnes) {
  Dice dice(2);
  for (const auto& [shape, rates] :
       std::vector<std::pair<Sizes, Vector>>{{{200}, {1}},
                                             {{9, 14}, {1, 3}},
                                             {{5, 7, 6}, {1, 1, 2}},
                                             {{9000}, {1}},
                                             {{70, 45}, {1, 1}},
                                             {{60, 60}, {1, 50}},
                                             {{20, 2, 31}, {1, 1, 1}}}) {
    SCOPED_TRACE(testing::PrintToString(shape));
    const Vector p = dice.reals(cells(shape), 1, 2);
    Diffusion diffusion(shape, rates, 1e-3);
    Vector scratch(diffusion.scratch_size());
    diffusion.set_density(p, scratch);
    const auto solved = [&](Vector x) {
      diffusion.solve(x, scratch);
      return x;
    };
    const Vector x = dice.reals(p.size(), -1, 3);
    const Vector y = dice.reals(p.size(), -1, 1);
    EXPECT_NEAR(dot(solved(x), y) / dot(x, solved(y)), 1, 1e-9);
    Vector error = x;
    for (int cycle = 0; cycle < 8; ++cycle) {
      const Vector back = solved(diffuse(shape, rates, 1e-3, p, error));
      for (std::size_t k = 0; k < error.size(); ++k) error[k] -= back[k];
      if (p.size() < 300) {
        EXPECT_LT(dot(error, error), 1e-18 * dot(x, x));
      }
    }
    EXPECT_LT(dot(error, error), 1e-4 * dot(x, x));
  }
}

}  // namespace
}  // namespace wbary::test
