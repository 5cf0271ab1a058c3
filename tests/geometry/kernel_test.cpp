#include <gtest/gtest.h>
#include "base/simd_targets.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "geometry/cloud/cloud.h"
#include "support/reference.h"
#include "support/targets.h"

namespace wbary::test {
namespace {

struct Case {
  std::string name;
  Table cost;
  std::function<GeometryPtr()> make;
  /// Where the cost of the product of two measures is only bounded, that bound by plain loops.
  std::function<double(const Vector& a, const Vector& b)> product_bound{};
};

double mean_cost(const Table& cost, const Vector& a, const Vector& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) sum += a[i] * cost[i][j] * b[j];
  }
  return sum;
}

/// By Jensen's inequality, a mean length is at most the root of the mean square. The city-block
/// cost is a sum of one length for each axis.
double jensen_bound(const Points& x, const Points& y, Metric metric, const Vector& a,
                    const Vector& b) {
  if (metric == Metric::kEuclidean)
    return std::sqrt(mean_cost(point_costs(x, y, Metric::kSquaredEuclidean), a, b));
  const auto along = [](const Points& points, std::size_t axis) {
    Points line{1};
    for (std::size_t k = 0; k < points.size(); ++k)
      line.coordinates.push_back(points.coordinates[k * points.dimension + axis]);
    return line;
  };
  double sum = 0;
  for (std::size_t axis = 0; axis < x.dimension; ++axis)
    sum += jensen_bound(along(x, axis), along(y, axis), Metric::kEuclidean, a, b);
  return sum;
}

std::vector<Case> cases() {
  std::vector<Case> all;
  const std::vector<Grid> grids{Grid::unit({1}),
                                Grid::unit({2, 1, 3}),
                                Grid::unit({301}),
                                Grid::unit({9, 21}),
                                Grid::unit({130, 3}),
                                Grid::unit({2, 150}),
                                Grid::unit({5, 4, 11}),
                                {{7, 19}, {0.11, 0.02}},
                                Grid::unit({530}),
                                {{2}, {1}, {true}},
                                {{24}, {0.04}, {true}},
                                {{301}, {0.004}, {true}},
                                {{70, 5}, {0.02, 0.1}, {true, false}},
                                {{3, 4, 37}, {0.1, 0.1, 0.03}, {true, false, true}}};
  for (const Metric metric : {Metric::kSquaredEuclidean, Metric::kCityBlock, Metric::kEuclidean}) {
    for (const Grid& grid : grids) {
      all.push_back({testing::PrintToString(grid.shape) + " metric " +
                         std::to_string(static_cast<int>(metric)),
                     grid_costs(grid, metric), [=] { return grid_geometry(grid, metric); }});
      if (grid.periodic.empty()) continue;
      // Wrapping round only shortens a move, so the grid without it gives a bound.
      all.back().product_bound = [=](const Vector& a, const Vector& b) {
        return mean_cost(grid_costs({grid.shape, grid.spacing}, metric), a, b);
      };
    }
  }
  Dice dice(1);
  for (const Table& cost : {dice.table(13, 29, -0.5, 0.5), dice.table(523, 517, 0, 1)}) {
    all.push_back(
        {"matrix " + std::to_string(cost.size()), cost, [=] { return geometry_of(cost); }});
  }
  for (const Metric metric : {Metric::kSquaredEuclidean, Metric::kCityBlock, Metric::kEuclidean}) {
    for (const auto& [dimension, count] :
         {std::pair<std::size_t, std::size_t>{1, 3}, {2, 2100}, {3, 300}, {10, 70}}) {
      const auto x =
          std::make_shared<Points>(Points{dimension, dice.reals(dimension * 41, 0, 0.5)});
      const auto y =
          std::make_shared<Points>(Points{dimension, dice.reals(dimension * count, 0.1, 0.7)});
      all.push_back({"cloud " + std::to_string(count), point_costs(*x, *y, metric), [=] {
                       return cloud_geometry({x, y, {metric}});
                     }});
      if (metric == Metric::kSquaredEuclidean) continue;
      all.back().product_bound = [=](const Vector& a, const Vector& b) {
        return jensen_bound(*x, *y, metric, a, b);
      };
    }
  }
  return all;
}

/// Rounding of exponents as large as 1 / reg is all the error allowed.
void expect_same_logs(const Vector& found, const Vector& expected, double reg) {
  double worst = 0;
  for (std::size_t j = 0; j < found.size(); ++j) {
    const double error =
        expected[j] < kLogFloor ? (found[j] < kLogFloor ? 0 : 1) : std::abs(found[j] - expected[j]);
    if (!(error <= worst)) worst = error;
    if (std::isnan(error)) break;
  }
  EXPECT_LE(worst, 1e-12 + 1e-14 / reg);
}

/// Potentials that are flat, steep and smooth, rough, and partly absent.
Table potentials(const Table& cost, double reg, Dice& dice) {
  const std::size_t size = cost[0].size();
  Vector steep = cost[cost.size() / 3];
  for (double& value : steep) value *= -0.4 / reg;
  Vector holed = dice.reals(size, -3, 3);
  for (std::size_t j = size / 2 + 1; j < size; ++j) holed[j] = kLogZero;
  return {Vector(size), steep, dice.reals(size, -0.02 / reg, 0.02 / reg), holed};
}

Vector gradient_of(const Geometry& geometry, const Kernel& kernel, const Vector& mass,
                   const Vector& u, int threads, double* value = nullptr) {
  const Source source = geometry.source(mass);
  Vector out(u.size());
  const ScalingJob job{&source, u, out, value};
  Workspace work(threads);
  kernel.scale({&job, 1}, work);
  return out;
}

class KernelAtReg : public testing::TestWithParam<double> {};

TEST_P(KernelAtReg, GradientMatchesAPlainLogSumExp) {
  const double reg = GetParam();
  Dice dice(2);
  for (const Case& c : cases()) {
    SCOPED_TRACE(c.name);
    for (const Vector& u : potentials(c.cost, reg, dice)) {
      const Vector mass = dice.measure(c.cost.size(), dice.real(0, 1) < 0.5 ? 0.2 : 0.98);
      const Vector expected = log_gradient(c.cost, reg, mass, u);
      const Vector z = log_sums(c.cost, reg, u);
      double expected_value = 0;
      for (std::size_t i = 0; i < z.size(); ++i) expected_value += mass[i] * z[i];
      on_each_target([&] {
        const GeometryPtr geometry = c.make();
        const auto kernel = geometry->kernel();
        kernel->set_reg(reg, 1);
        double value = 0;
        const Vector found = gradient_of(*geometry, *kernel, mass, u, 1, &value);
        expect_same_logs(found, expected, reg);
        expect_same_logs({value}, {expected_value}, reg);
        EXPECT_EQ(found, gradient_of(*geometry, *kernel, mass, u, 2)) << "threads changed the bits";
      });
    }
  }
}

TEST_P(KernelAtReg, SumsAndPlanCostMatchPlainLoops) {
  const double reg = GetParam();
  Dice dice(3);
  for (const Case& c : cases()) {
    SCOPED_TRACE(c.name);
    const Vector g = potentials(c.cost, reg, dice)[dice.integer(0, 3)];
    const Vector rows = log_sums(c.cost, reg, g);
    Vector f = dice.measure(rows.size());
    const Vector row_sums = f;
    Vector column_sums(g.size());
    double cost = 0;
    for (std::size_t i = 0; i < f.size(); ++i) {
      f[i] = f[i] > 0 ? std::log(f[i]) - rows[i] : kLogZero;
      for (std::size_t j = 0; j < g.size(); ++j) {
        const double entry = std::exp(f[i] + g[j] - c.cost[i][j] / reg);
        cost += c.cost[i][j] * entry;
        column_sums[j] += entry;
      }
    }
    const Vector columns = log_sums(transposed(c.cost), reg, f);
    on_each_target([&] {
      const GeometryPtr geometry = c.make();
      const auto kernel = geometry->kernel();
      kernel->set_reg(reg, 1);
      Workspace work;
      Vector found(f.size());
      kernel->log_rows(g, found, work);
      expect_same_logs(found, rows, reg);
      found.resize(g.size());
      kernel->log_columns(f, found, work);
      expect_same_logs(found, columns, reg);
      expect_same_logs({kernel->plan_cost({f, g, row_sums, column_sums}, work)}, {cost}, reg);
    });
  }
}

TEST_P(KernelAtReg, RowsScaledToAPowerMatchAPlainLogSumExp) {
  const double reg = GetParam();
  Dice dice(6);
  for (const Case& c : cases()) {
    SCOPED_TRACE(c.name);
    const Vector u = potentials(c.cost, reg, dice)[dice.integer(0, 3)];
    const Vector mass = dice.measure(c.cost.size());
    Vector f = log_sums(c.cost, reg, u);
    for (std::size_t i = 0; i < f.size(); ++i)
      f[i] = mass[i] > 0 ? 0.7 * (std::log(mass[i]) - f[i]) : kLogZero;
    Vector expected = log_sums(transposed(c.cost), reg, f);
    for (std::size_t j = 0; j < u.size(); ++j) expected[j] += u[j];

    const GeometryPtr geometry = c.make();
    const auto kernel = geometry->kernel();
    kernel->set_reg(reg, 1);
    const Source source = geometry->source(mass);
    Vector found(u.size());
    const ScalingJob job{&source, u, found, nullptr, 0.7};
    Workspace work;
    kernel->scale({&job, 1}, work);
    expect_same_logs(found, expected, reg);
  }
}

TEST_P(KernelAtReg, APlanAppliedToASignedVectorMatchesPlainLoops) {
  const double reg = GetParam();
  Dice dice(7);
  for (const Case& c : cases()) {
    SCOPED_TRACE(c.name);
    const Vector g = potentials(c.cost, reg, dice)[dice.integer(0, 3)];
    Vector f = log_sums(c.cost, reg, g);
    for (double& value : f) value = -value - std::log(static_cast<double>(f.size()));
    const Vector by_point = dice.reals(g.size(), -1, 1);
    const Vector by_atom = dice.reals(f.size(), -2, 0);
    Vector rows(f.size());
    Vector columns(g.size());
    for (std::size_t i = 0; i < f.size(); ++i) {
      for (std::size_t j = 0; j < g.size(); ++j) {
        const double entry = std::exp(f[i] + g[j] - c.cost[i][j] / reg);
        rows[i] += entry * by_point[j];
        columns[j] += entry * by_atom[i];
      }
    }
    const GeometryPtr geometry = c.make();
    const auto kernel = geometry->kernel();
    kernel->set_reg(reg, 1);
    Workspace work;
    Vector found(f.size());
    kernel->apply_plan(f, g, by_point, found, work);
    EXPECT_LT(l1(found, rows), 1e-12 + 1e-14 / reg);
    found.resize(g.size());
    kernel->apply_plan(f, g, by_atom, found, work, true);
    EXPECT_LT(l1(found, columns), 1e-12 + 1e-14 / reg);
  }
}

INSTANTIATE_TEST_SUITE_P(Regs, KernelAtReg, testing::Values(1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6));

TEST(Geometry, RowsMinimaAndProductsMatchPlainLoops) {
  Dice dice(4);
  for (const Case& c : cases()) {
    SCOPED_TRACE(c.name);
    const Table columns = transposed(c.cost);
    const Vector a = dice.measure(c.cost.size());
    const Vector b = dice.measure(columns.size());
    const Vector f = dice.reals(a.size(), -0.2, 0.2);
    const Vector g = potentials(c.cost, 10, dice)[dice.integer(1, 3)];
    Vector row_minima(a.size(), 1e308);
    Vector column_minima(b.size(), 1e308);
    const double product = mean_cost(c.cost, a, b);
    const double bound = c.product_bound ? c.product_bound(a, b) : product;
    for (std::size_t i = 0; i < a.size(); ++i) {
      for (std::size_t j = 0; j < b.size(); ++j) {
        row_minima[i] = std::min(row_minima[i], c.cost[i][j] - g[j]);
        column_minima[j] = std::min(column_minima[j], c.cost[i][j] - f[i]);
      }
    }
    on_each_target([&] {
      const GeometryPtr geometry = c.make();
      Workspace work;
      Vector by_atom(a.size());
      Vector by_point(b.size());
      geometry->entries().row(a.size() / 2, by_point);
      geometry->entries().column(b.size() / 3, by_atom);
      EXPECT_LT(l1(by_point, c.cost[a.size() / 2]) + l1(by_atom, columns[b.size() / 3]), 1e-12);
      geometry->transforms().min_rows(g, by_atom, work);
      geometry->transforms().min_columns(f, by_point, work);
      EXPECT_LT(l1(by_atom, row_minima) + l1(by_point, column_minima), 1e-12);
      EXPECT_GE(geometry->transforms().product_cost(a, b, work), product - 1e-12);
      EXPECT_LE(geometry->transforms().product_cost(a, b, work), bound + 1e-12);
    });
  }
}

// Too large for a table of costs, so each axis is summed in turn.
TEST(WideKernel, MatchesPlainSumsWhereItGoesThroughHalves) {
  const Grid grid{{230, 201}, {1 / 229.0, 1 / 400.0}};
  Dice dice(8);
  const auto blur = [&](Vector values, double reg) {
    for (std::size_t axis = 2; axis-- > 0;) {
      const std::size_t length = grid.shape[axis];
      const Table cost = grid_costs({{length}, {grid.spacing[axis]}}, Metric::kSquaredEuclidean);
      Vector turned(values.size());
      for (std::size_t line = 0; line < grid.shape[1 - axis]; ++line) {
        const ConstValues cells = ConstValues(values).subspan(line * length, length);
        const Vector sums = log_sums(cost, reg, {cells.begin(), cells.end()});
        for (std::size_t k = 0; k < length; ++k) turned[k * grid.shape[1 - axis] + line] = sums[k];
      }
      values = turned;
    }
    return values;
  };
  const double reg = 1e-3;
  Vector u = dice.reals(grid.size(), -3, 3);
  Vector mass(grid.size());
  for (std::size_t cell = 0; cell < u.size(); ++cell) {
    const std::size_t row = cell / 201;
    u[cell] += 4.0 * static_cast<double>(row) - 1.5 * static_cast<double>(cell % 201);
    if (row > 150 && row < 190 && cell % 201 < 60) mass[cell] = dice.real(0, 1e-3);
  }
  Vector f = blur(u, reg);
  for (std::size_t i = 0; i < f.size(); ++i)
    f[i] = mass[i] > 0 ? std::log(mass[i]) - f[i] : kLogZero;
  Vector expected = blur(f, reg);
  for (std::size_t j = 0; j < u.size(); ++j) expected[j] += u[j];
  on_each_target([&] {
    const GeometryPtr geometry = grid_geometry(grid);
    const auto kernel = geometry->kernel();
    kernel->set_reg(reg, 1);
    expect_same_logs(gradient_of(*geometry, *kernel, mass, u, 2), expected, reg);
  });
}

TEST(DenseKernel, AnAgentsBitsDoNotDependOnItsBatch) {
  Dice dice(5);
  const GeometryPtr geometry = geometry_of(dice.table(37, 21, 0, 1));
  const auto kernel = geometry->kernel();
  kernel->set_reg(0.01, 1);
  Table masses;
  Table duals;
  Table found(4, Vector(21));
  std::vector<Source> sources;
  for (const double span : {1.0, 50.0, 5000.0, 3.0}) {
    masses.push_back(dice.measure(37, 0.6));
    duals.push_back(dice.reals(21, 0, span));
    sources.push_back(geometry->source(masses.back()));
  }
  std::vector<ScalingJob> jobs;
  for (std::size_t k = 0; k < 4; ++k) jobs.push_back({&sources[k], duals[k], found[k], nullptr});
  Workspace work;
  kernel->scale(jobs, work);
  for (std::size_t k = 0; k < 4; ++k)
    EXPECT_EQ(found[k], gradient_of(*geometry, *kernel, masses[k], duals[k], 1));
}

}  // namespace
}  // namespace wbary::test
