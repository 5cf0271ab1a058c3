#include "geometry/grid/recognize.h"

#include <algorithm>
#include <cmath>

#include "geometry/sites.h"

namespace wbary {

std::optional<Grid> grid_with_costs(ConstValues top, ConstValues rows, std::size_t first_row) {
  const std::size_t cells = top.size();
  // The far corner is the dearest, and sets the size of the rounding errors.
  const double slack = 1e-13 * top[cells - 1];
  if (cells < 2 || !(slack > 0 && slack < 1e200)) return std::nullopt;

  // From the first cell, costs grow as squares along each axis, the last axis first.
  Grid grid;
  for (std::size_t stride = 1; stride < cells; stride *= grid.shape[0]) {
    const auto along = [&](std::size_t k) {
      return std::sqrt(top[k * stride]) / static_cast<double>(k);
    };
    if (!(top[stride] > slack)) return std::nullopt;
    std::size_t length = 2;
    while (length * stride < cells && std::abs(along(length) / along(length - 1) - 1) < 1e-5)
      ++length;
    grid.shape.insert(grid.shape.begin(), length);
    grid.spacing.insert(grid.spacing.begin(), along(length - 1));
  }
  if (grid.shape.size() > 3 || grid.size() != cells) return std::nullopt;

  // The matrix is then made of blocks, one for each two lines along the last axis.
  const std::size_t length = grid.shape.back();
  std::vector<double> within(2 * length - 1);
  for (std::size_t k = 0; k < within.size(); ++k)
    within[k] = std::pow(
        (static_cast<double>(k + 1) - static_cast<double>(length)) * grid.spacing.back(), 2);
  const Sites sites = sites_of_grid(grid, Metric::kSquaredEuclidean);
  for (std::size_t row = first_row; row < first_row + rows.size() / cells; ++row) {
    const double* own = &within[length - 1 - row % length];
    std::size_t misses = 0;
    for (std::size_t first = 0; first < cells; first += length) {
      const double across = sites.cost(row - row % length, first);
      const double* given = &rows[(row - first_row) * cells + first];
      for (std::size_t k = 0; k < length; ++k)
        misses += std::abs(given[k] - across - own[k]) <= slack ? 0 : 1;
    }
    if (misses > 0) return std::nullopt;
  }
  return grid;
}

}  // namespace wbary
