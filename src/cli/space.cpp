#include "cli/space.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/refuse.h"
#include "network/root.h"

namespace wbary::cli {
namespace {

using io::to_text;

bool nearly_equal(const std::vector<double>& a, const std::vector<double>& b, double absolute) {
  return std::ranges::equal(
      a, b, [&](double x, double y) { return std::abs(x - y) <= absolute + 1e-4 * std::abs(x); });
}

}  // namespace

std::vector<double> Space::per_axis(std::string_view name, std::size_t axes) const {
  std::vector<double> values = settings_.reals(name);
  if (values.size() == 1) values.resize(axes, values[0]);
  if (values.size() != axes)
    settings_.reject(name, fmt::format("give one value, or one for each of the {} axes", axes));
  if (std::ranges::min(values) <= 0) settings_.reject(name, "it must be positive");
  return values;
}

std::vector<double> Space::ticks(double start, double step, std::size_t count) {
  std::vector<double> values(count);
  for (std::size_t k = 0; k < count; ++k) values[k] = start + step * static_cast<double>(k);
  return values;
}

void Space::require_same_order(const std::string& name,
                               const std::vector<std::string>& headings) const {
  if (headings != model_.headings && std::ranges::is_permutation(headings, model_.headings)) {
    refuse("{} has the columns {}, but {} has them in the order {}", name,
           fmt::join(headings, ", "), model_.name, fmt::join(model_.headings, ", "));
  }
}

io::ArrayPtr open_side_file(const Settings& settings, std::string_view flag,
                            std::vector<std::string>& notes, std::size_t expected_values) {
  io::ReadOptions options = side_options_of(settings);
  options.table.expected_values = expected_values;
  try {
    io::ArrayPtr array = io::open_array(settings.text(flag), options);
    for (const std::string& note : array->info().notes)
      notes.push_back(fmt::format("{}: {}", array->info().name, note));
    return array;
  } catch (const InputError& error) {
    refuse("--{} {}", flag, error.what());
  }
}

Space::Space(Job& job, std::span<const io::Measure> mine, std::span<const std::size_t> numbers,
             std::size_t total, int leader)
    : settings_(job.settings), comm_(job.comm), mine_(mine), geometries_(mine.size()) {
  if (comm_.rank() == leader)
    model_ = {mine[0].name,        mine[0].shape,   {}, {}, mine[0].cell_sizes,
              mine[0].orientation, mine[0].headings};
  std::vector<std::size_t> dimension{mine.empty() ? 1 : mine[0].points.dimension};
  comm_.broadcast(dimension, leader);
  comm_.broadcast(model_.name, leader);
  comm_.broadcast(model_.shape, leader);
  comm_.broadcast(model_.cell_sizes, leader);
  comm_.broadcast(model_.orientation, leader);
  broadcast_strings(comm_, model_.headings, leader);
  model_.points.dimension = dimension[0];
  description_ = model_.shape.size() == 1 ? counted(model_.shape[0], "bin") : to_text(model_.shape);

  const bool points = settings_.is_on("points");
  const bool from_file = settings_.is_path("cost");
  if (from_file && points)
    settings_.reject("cost", "with --points it must be sqeuclidean, euclidean or cityblock");
  for (const char* name : {"spacing", "grid"}) {
    if (settings_.has(name) && (from_file || settings_.has("support") || (points && pairwise()))) {
      settings_.reject(
          name, "it describes a grid, and with these --cost, --support or --points there is none");
    }
  }
  if (points && pairwise() && settings_.has("support"))
    settings_.reject("support", "pairs of point clouds need none");
  if (!from_file)
    metric_ =
        static_cast<Metric>(settings_.choice("cost", {"sqeuclidean", "euclidean", "cityblock"}));
  if (settings_.has("support")) read_support();

  if (points) {
    use_clouds();
  } else if (from_file) {
    use_cost_file(numbers, total);
  } else {
    comm_.agree([&] {
      check_shapes();
      if (!settings_.has("support")) return use_grid();
      const Points& support = domain_.support;
      if (io::size_of(model_.shape) != support.size()) {
        refuse("{} has {} values, but the support {} has {} points", model_.name,
               io::size_of(model_.shape), settings_.text("support"), support.size());
      }
      if (!mine_.empty())
        std::ranges::fill(geometries_, naming(settings_.text("support"), [&] {
                            return point_geometry(support, support, metric_);
                          }));
    });
  }
}

GeometryPtr Space::between(std::size_t from, std::size_t to) const {
  return geometries_[from] ? geometries_[from]
                           : point_geometry(mine_[from].points, mine_[to].points, metric_);
}

void Space::read_support() {
  std::vector<std::size_t> dimension{1};
  on_root(comm_, [&] {
    const io::ArrayPtr array = open_side_file(settings_, "support", notes_);
    io::Shape shape = array->info().shape;
    // One row of a table, against measures of as many bins, is points on a line.
    const bool on_a_line =
        settings_.is_on("points") ? model_.points.dimension == 1 : io::size_of(model_.shape) > 1;
    if (shape.size() == 2 && shape[0] == 1 && on_a_line) shape = {shape[1]};
    domain_.support = io::as_points(array->info().name, shape, array->read_all());
    require_same_order(array->info().name, array->info().column_names);
    dimension[0] = domain_.support.dimension;
    notes_.push_back(fmt::format("{}: a support of {} in {}-D", array->info().name,
                                 counted(domain_.support.size(), "point"), dimension[0]));
  });
  comm_.broadcast(dimension);
  comm_.broadcast(domain_.support.coordinates);
  domain_.support.dimension = dimension[0];
  domain_.shape = {domain_.support.size()};
}

void Space::check_shapes() {
  for (const io::Measure& measure : mine_) {
    if (measure.shape != model_.shape) {
      refuse("{} has shape {}, but {} has shape {}", measure.name, to_text(measure.shape),
             model_.name, to_text(model_.shape));
    }
    if (!measure.orientation.empty() && !model_.orientation.empty() &&
        !nearly_equal(measure.orientation, model_.orientation, 1e-3)) {
      notes_.push_back(fmt::format(
          "{}: its orientation or scale differs from that of {}; voxels are matched by index",
          measure.name, model_.name));
    }
  }
}

void Space::use_grid() {
  // Cells keep the ratios of their stated sizes, and the longest axis spans [0, 1].
  const auto steps_of_cells = [](const io::Measure& measure) {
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
  Grid grid = steps_of_cells(model_);
  if (settings_.has("spacing")) {
    grid.spacing = per_axis("spacing", grid.shape.size());
  } else {
    for (const io::Measure& measure : mine_) {
      if (!nearly_equal(steps_of_cells(measure).spacing, grid.spacing, 0)) {
        refuse("{} and {} have different voxel sizes; resample one, or set them with --spacing",
               measure.name, model_.name);
      }
    }
  }
  std::ranges::fill(geometries_, naming(model_.name, [&] { return grid_geometry(grid, metric_); }));
  domain_ = {grid.shape, {}, {}, model_.orientation};
  for (std::size_t axis = 0; axis < grid.shape.size(); ++axis)
    domain_.axes.push_back(ticks(0, grid.spacing[axis], grid.shape[axis]));
}

}  // namespace wbary::cli
