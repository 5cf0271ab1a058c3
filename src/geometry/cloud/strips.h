// The rows of a plan from a cloud onto a grid, under the squared distance. A strip is a line of
// cells along the last axis. Its best term is convex in the atom's last coordinate, but for a
// square, so a table at a few nodes bounds it for every atom. Only strips whose bound is high are
// then summed.
#pragma once

#include <optional>
#include <vector>

#include "geometry/sites.h"

namespace wbary::cloud {

struct Strips {
  static constexpr std::size_t kLongest = 128;
  std::size_t count = 0, length = 0;
  std::vector<std::vector<double>> leading;  ///< For each axis but the last: where each strip lies.
  std::vector<double> along;                 ///< The cells' last coordinates. Both are padded.
  std::vector<double> nodes;  ///< They climb, and enclose the atoms' last coordinates.

  /// Values for each cell, with each strip padded.
  std::size_t cells() const { return count * padded(length); }
  /// Doubles of memory for `tabulate`, and of scratch for `spread_mass`.
  std::size_t table_size() const { return cells() + nodes.size() * padded(count); }
  std::size_t scratch_size() const { return cells() + 3 * padded(count); }

  void tabulate(ConstValues dual, double reg, double* table) const;
  /// Returns log Σ exp(dual - C / reg) for the atom at x, and shares `mass` among the terms.
  double spread_mass(const double* table, const double* x, double reg, double mass, double* columns,
                     double* scratch) const;
};

/// If the points are a small grid of two axes or more, in row-major order.
std::optional<Strips> strips_of(const Points& atoms, const Points& points,
                                const GroundMetric& ground_metric);

}  // namespace wbary::cloud
