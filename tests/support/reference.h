// Plain, slow and independent versions of what the library computes.
#pragma once

#include <cstddef>
#include <limits>
#include <random>
#include <vector>

#include "wbary/geometry/geometry.h"

namespace wbary::test {

using Vector = std::vector<double>;
using Table = std::vector<Vector>;

/// The cost between all cells of a grid, from their coordinates.
Table point_costs(const Points& atoms, const Points& points, Metric metric);
Table grid_costs(const Grid& grid, Metric metric);
Table transposed(const Table& table);
GeometryPtr geometry_of(const Table& cost);

/// out[i] = log Σ_j exp(g[j] - cost[i][j] / reg), in extended precision.
Vector log_sums(const Table& cost, double reg, const Vector& g);
/// The logarithm of the dual gradient of a measure at u.
Vector log_gradient(const Table& cost, double reg, const Vector& mass, const Vector& u);
/// The entropic barycenter by centralized Bregman projections, run to 1e-11.
Vector bregman_barycenter(const std::vector<Table>& costs, const Table& measures,
                          const Vector& weights, double reg);
/// Janati, Cuturi and Gramfort's iteration, and Chizat, Peyré, Schmitzer and Vialard's, run to
/// 1e-13.
Vector debiased_barycenter(const Table& cost, const Table& measures, const Vector& weights,
                           double reg);
Vector unbalanced_barycenter(const Table& cost, const Table& measures, const Vector& weights,
                             double reg, double rho);
/// The entropic plan, row-major, by plain scaling. With a finite `rho` both marginals are only KL
/// penalties of that weight.
Vector scaling_plan(const Table& cost, const Vector& a, const Vector& b, double reg,
                    double rho = std::numeric_limits<double>::infinity());
/// A plan as a stored matrix.
class PlainPlan {
 public:
  PlainPlan(const Vector& entries, std::size_t atoms);

  Vector apply(const Vector& values) const;
  Vector apply_transposed(const Vector& values) const;
  /// The objective that `scaling_plan` minimizes.
  double value(const Table& cost, const Vector& a, const Vector& b, double reg, double rho) const;

 private:
  Table rows_;
};

/// The optimal cost between two measures on a line of unit spacing, by matching quantiles.
double line_transport(const Vector& a, const Vector& b, double power);

double l1(const Vector& x, const Vector& y);
double total(const Vector& x);
double dot(const Vector& x, const Vector& y);

/// Seeded random inputs.
class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  double real(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine_);
  }
  std::size_t integer(std::size_t low, std::size_t high) {
    return std::uniform_int_distribution(low, high)(engine_);
  }
  Vector reals(std::size_t size, double low, double high);
  Table table(std::size_t rows, std::size_t columns, double low, double high);
  /// Mass 1, with about the given share of empty bins.
  Vector measure(std::size_t size, double empty_share = 0.3);

 private:
  std::mt19937 engine_;
};

}  // namespace wbary::test
