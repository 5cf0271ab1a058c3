#include "problem/space/grid.h"

#include <algorithm>
#include <cmath>

#include "problem/space/kinds.h"

namespace wbary {

void GridSpace::lay_grid(std::optional<double> step) {
  check_shapes();
  is_laid_ = true;
  // Cells keep the ratios of their stated sizes, and the longest axis spans [0, 1].
  const auto steps_of_cells = [](const Measure& measure) {
    Grid grid = Grid::unit(measure.shape);
    const std::vector<double>& sizes = measure.cell_sizes;
    if (sizes.size() != grid.shape.size() || grid.size() == 1) return grid;
    double longest = 0;
    for (std::size_t axis = 0; axis < sizes.size(); ++axis)
      longest = std::max(longest, sizes[axis] * static_cast<double>(grid.shape[axis] - 1));
    for (std::size_t axis = 0; axis < sizes.size(); ++axis)
      grid.spacing[axis] = grid.shape[axis] > 1 ? sizes[axis] / longest : grid.spacing[axis];
    return grid;
  };
  Grid grid = steps_of_cells(reference_);
  if (step) {
    grid.spacing = {*step};
  } else if (!settings_.spacing.empty()) {
    grid.spacing = per_axis("spacing", settings_.spacing, grid.shape.size());
  } else {
    const auto near = [](double a, double b) { return std::abs(a - b) <= 1e-4 * std::abs(a); };
    for (const Measure& measure : mine_) {
      if (!std::ranges::equal(steps_of_cells(measure).spacing, grid.spacing, near)) {
        refuse("{} and {} have different voxel sizes; resample one, or set them with ‹spacing›",
               measure.name, reference_.name);
      }
    }
  }
  if (const auto& axes = settings_.periodic) {
    grid.periodic.assign(grid.shape.size(), axes->empty());
    for (const std::size_t axis : *axes) {
      if (axis >= grid.shape.size())
        settings_.origins.reject(
            "periodic",
            fmt::format("axes are counted from 0, and the grid has {}", grid.shape.size()));
      grid.periodic[axis] = true;
    }
  }
  std::ranges::fill(geometries_,
                    naming(reference_.name, [&] { return grid_geometry(grid, metric_); }));
  if (holds_own_costs()) own_costs_ = geometries_[0];
  domain_ = {grid.shape, {}, {}, reference_.orientation};
  domain_.dimensions = reference_.dimensions;
  for (std::size_t axis = 0; axis < grid.shape.size(); ++axis)
    domain_.axes.push_back(ticks(0, grid.spacing[axis], grid.shape[axis]));
}

SpacePtr grid_space(SpaceInputs inputs) {
  const Communicator& comm = inputs.comm;
  auto space = std::make_unique<GridSpace>(std::move(inputs));
  comm.agree([&] { space->lay_grid(); });
  return space;
}

}  // namespace wbary
