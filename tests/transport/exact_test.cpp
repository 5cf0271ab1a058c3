#include <cmath>

#include "problem/verdict.h"
#include "support/proof.h"
#include "transport/automatic.h"

namespace wbary::test {
namespace {

TEST(Exact, MatchesQuantilesOnALine) {
  Dice dice(1);
  for (const double spacing : {1e-9, 1.0, 1e12}) {
    const Vector a = dice.measure(41);
    const Vector b = dice.measure(41);
    const auto result = solve_transport(grid_geometry({{41}, {spacing}}), a, b,
                                        {.method = TransportMethod::kExact});
    EXPECT_NEAR(result.cost / (spacing * spacing), line_transport(a, b, 2), 1e-11);
    EXPECT_NEAR(result.cost_lower_bound / result.cost, 1, 1e-10);
  }
}

TEST(Exact, ProvesItselfOnRectangularCosts) {
  Dice dice(2);
  TransportOptions options = {.method = TransportMethod::kExact};
  options.keep_plan = true;
  for (int trial = 0; trial < 20; ++trial) {
    const Table cost = dice.table(dice.integer(1, 20), dice.integer(1, 20), -1, 3);
    const Vector a = dice.measure(cost.size());
    const Vector b = dice.measure(cost[0].size());
    const auto result = solve_transport(geometry_of(cost), a, b, options);
    expect_proof(result, cost, a, b);
    EXPECT_NEAR(result.cost, result.cost_lower_bound, 1e-12);
  }
}

TEST(Exact, ProvesItselfWhenItStartsOnFewArcs) {
  Dice dice(8);
  TransportOptions options = {.method = TransportMethod::kExact};
  options.keep_plan = true;
  const Grid grid = Grid::unit({17, 19});
  Table forbidding = dice.table(260, 240, 0, 1);
  for (Vector& row : forbidding) row[dice.integer(0, 239)] = 1e30;
  for (const Table& cost :
       {dice.table(300, 210, -1, 3), Table(250, Vector(250, 2)), forbidding,
        grid_costs(grid, Metric::kSquaredEuclidean), grid_costs(grid, Metric::kCityBlock)}) {
    const Vector a = dice.measure(cost.size());
    const Vector b = dice.measure(cost[0].size());
    const auto result = solve_transport(geometry_of(cost), a, b, options);
    expect_proof(result, cost, a, b);
    EXPECT_NEAR(result.cost, result.cost_lower_bound, 1e-11);
  }
}

TEST(Exact, IsNotBluntedByAFewHugeCosts) {
  Dice dice(3);
  Table cost = grid_costs({{15}, {1}}, Metric::kSquaredEuclidean);
  cost[0][14] = 1e30;
  const Vector a = dice.measure(15, 0);
  const Vector b = dice.measure(15, 0);
  const auto result = solve_transport(geometry_of(cost), a, b, {.method = TransportMethod::kExact});
  EXPECT_NEAR(result.cost, line_transport(a, b, 2), 1e-10);
  EXPECT_NEAR(result.cost_lower_bound, result.cost, 1e-9);
}

TEST(Exact, ProvesItselfOnCloudsAndGridsWithTiesAndEmptyBins) {
  Dice dice(9);
  const TransportOptions options{.method = TransportMethod::kExact, .keep_plan = true};
  for (int trial = 0; trial < 90; ++trial) {
    SCOPED_TRACE(trial);
    const auto metric = static_cast<Metric>(trial % 3);
    const std::size_t dimension = trial % 10 == 9 ? 11 : dice.integer(1, 3);
    Points x{dimension, dice.reals(dimension * dice.integer(1, 300), -2, 2)};
    Points y{dimension, dice.reals(dimension * dice.integer(1, 300), 0, 5)};
    for (Points* points : {&x, &y}) {
      for (double& value : points->coordinates) value = trial % 2 == 0 ? std::round(value) : value;
    }
    const Grid grid{
        {dice.integer(1, 19), dice.integer(2, 17)}, {0.1, 0.23}, {trial % 2 == 1, trial % 4 == 1}};
    const bool on_grid = trial % 5 == 0;
    const Table cost = on_grid ? grid_costs(grid, metric) : point_costs(x, y, metric);
    const Vector a = dice.measure(cost.size());
    const Vector b = dice.measure(cost[0].size());
    const auto result = solve_transport(
        on_grid ? grid_geometry(grid, metric) : point_geometry(x, y, metric), a, b, options);
    expect_proof(result, cost, a, b);
    EXPECT_NEAR(result.cost, result.cost_lower_bound, 1e-10);
  }
}

TEST(Exact, ProvesItselfOverTheGlobe) {
  Dice dice(12);
  const auto places = [&](std::size_t count, double west) {
    Points points;
    points.dimension = 2;
    for (std::size_t k = 0; k < count; ++k)
      points.coordinates.insert(points.coordinates.end(),
                                {dice.real(-90, 90), dice.real(west, west + 200)});
    return points;
  };
  const Points x = places(700, -180);
  const Points y = places(500, 100);
  const Vector a = dice.measure(x.size());
  const Vector b = dice.measure(y.size());
  auto result = solve_transport(point_geometry(x, y, Metric::kHaversine), a, b,
                                {.method = TransportMethod::kExact, .keep_plan = true});
  EXPECT_NEAR(result.cost, result.cost_lower_bound, 1e-7);
  // In units of the Earth's size, which the proof's tolerances suit.
  Table cost = point_costs(x, y, Metric::kHaversine);
  for (Vector* values : {&result.source_potential, &result.target_potential}) {
    for (double& value : *values) value /= 2e4;
  }
  for (Vector& row : cost) {
    for (double& value : row) value /= 2e4;
  }
  result.cost /= 2e4;
  result.cost_lower_bound /= 2e4;
  expect_proof(result, cost, a, b);
}

TEST(Exact, StillProvesItsBoundsWhenItIsStopped) {
  Dice dice(10);
  const Grid grid = Grid::unit({21, 23});
  const Vector a = dice.measure(grid.size());
  const Vector b = dice.measure(grid.size());
  for (const std::int64_t reports : {1, 6}) {
    const auto result = solve_transport(
        grid_geometry(grid), a, b,
        {.method = TransportMethod::kExact,
         .keep_plan = true,
         .observer = [&](const TransportCheck& check) { return check.round == reports; }});
    EXPECT_EQ(result.status, Status::kInterrupted);
    EXPECT_GT(result.cost, 1.01 * result.cost_lower_bound);
    expect_proof(result, grid_costs(grid, Metric::kSquaredEuclidean), a, b);
  }
}

TEST(Automatic, NamesAFlagWhenItGivesUp) {
  Dice dice(11);
  const Agent source{dice.measure(500),
                     point_geometry({2, dice.reals(1000, 0, 1)}, {2, dice.reals(1000, 0, 1)})};
  const auto result = solve_automatically(source, dice.measure(500), {.threads = 1}, 1e4);
  EXPECT_EQ(result.status, Status::kMaxRounds);
  const auto warning = pair_warning({.method = TransportMethod::kAuto}, result.status,
                                    relative_width(result.cost_lower_bound, result.cost));
  EXPECT_NE(warning.value_or("").find("‹method› exact"), std::string::npos);
}

}  // namespace
}  // namespace wbary::test
