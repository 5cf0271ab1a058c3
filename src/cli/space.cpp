#include "cli/space.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "geometry/cost.h"
#include "network/root.h"

namespace wbary::cli {
namespace {

using io::to_text;

bool nearly_equal(const std::vector<double>& a, const std::vector<double>& b, double absolute) {
  return std::ranges::equal(
      a, b, [&](double x, double y) { return std::abs(x - y) <= absolute + 1e-4 * std::abs(x); });
}

/// A list of one value, or of one for each axis, as one for each axis.
std::vector<double> per_axis(const Settings& settings, std::string_view name, std::size_t axes) {
  std::vector<double> values = settings.reals(name);
  if (values.size() == 1) values.resize(axes, values[0]);
  if (values.size() != axes)
    settings.reject(name, fmt::format("give one value, or one for each of the {} axes", axes));
  if (std::ranges::min(values) <= 0) settings.reject(name, "it must be positive");
  return values;
}

std::vector<double> ticks(double start, double step, std::size_t count) {
  std::vector<double> values(count);
  for (std::size_t k = 0; k < count; ++k) values[k] = start + step * static_cast<double>(k);
  return values;
}

template <class Make>
GeometryPtr naming(const std::string& name, Make make) {
  try {
    return make();
  } catch (const InputError& error) {
    refuse("{}: {}", name, error.what());
  }
}

}  // namespace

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
    model_ = {mine[0].name, mine[0].shape, {}, {}, mine[0].cell_sizes, mine[0].orientation};
  std::vector<std::size_t> dimension{mine.empty() ? 1 : mine[0].points.dimension};
  comm_.broadcast(dimension, leader);
  comm_.broadcast(model_.name, leader);
  comm_.broadcast(model_.shape, leader);
  comm_.broadcast(model_.cell_sizes, leader);
  comm_.broadcast(model_.orientation, leader);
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
    grid.spacing = per_axis(settings_, "spacing", grid.shape.size());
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

void Space::use_clouds() {
  const std::size_t dimension = model_.points.dimension;
  std::array<double, 2> sizes{-1e18, 0};
  comm_.agree([&] {
    for (const io::Measure& measure : mine_) {
      if (measure.points.dimension != dimension) {
        refuse("{} has points of dimension {}, but {} has dimension {}", measure.name,
               measure.points.dimension, model_.name, dimension);
      }
      const auto size = static_cast<double>(measure.points.size());
      sizes = {std::max(sizes[0], -size), std::max(sizes[1], size)};
    }
    if (settings_.has("support") && domain_.support.dimension != dimension) {
      refuse("the support {} has dimension {}, but {} has dimension {}", settings_.text("support"),
             domain_.support.dimension, model_.name, dimension);
    }
  });
  comm_.max(sizes);
  description_ = fmt::format("{}{} points in {}-D",
                             -sizes[0] < sizes[1] ? fmt::format("{} to ", -sizes[0]) : "", sizes[1],
                             dimension);
  if (pairwise()) return;

  Points targets = domain_.support;
  if (!settings_.has("support")) {
    cover_clouds();
    const std::size_t cells = io::size_of(domain_.shape);
    targets = {dimension, std::vector<double>(cells * dimension)};
    for (std::size_t cell = 0; cell < cells; ++cell) {
      for (std::size_t axis = dimension, rest = cell; axis-- > 0; rest /= domain_.shape[axis]) {
        targets.coordinates[cell * dimension + axis] =
            domain_.axes[axis][rest % domain_.shape[axis]];
      }
    }
    description_ +=
        fmt::format(", onto a grid of {} over their bounding box", to_text(domain_.shape));
  }
  comm_.agree([&] {
    double atoms = 0;
    for (const io::Measure& measure : mine_) atoms += static_cast<double>(measure.points.size());
    require_memory(
        16 * atoms * static_cast<double>(targets.size()),
        fmt::format("the costs from one rank's {} atoms to {} points", atoms, targets.size()));
    for (std::size_t k = 0; k < mine_.size(); ++k)
      geometries_[k] =
          naming(mine_[k].name, [&] { return point_geometry(mine_[k].points, targets, metric_); });
  });
}

/// Lays a grid over the bounding box of all ranks' points.
void Space::cover_clouds() {
  constexpr double kDefaultCells = 4096;
  constexpr double kMostCells = 1 << 24;
  const std::size_t dimension = model_.points.dimension;
  std::vector<double> reach(2 * dimension, kLogZero);  // Minus the least, and the greatest.
  for (const io::Measure& measure : mine_) {
    for (std::size_t k = 0; k < measure.points.coordinates.size(); ++k) {
      double* ends = &reach[2 * (k % dimension)];
      ends[0] = std::max(ends[0], -measure.points.coordinates[k]);
      ends[1] = std::max(ends[1], measure.points.coordinates[k]);
    }
  }
  comm_.max(reach);
  if (settings_.has("grid") && settings_.has("spacing"))
    refuse("--grid and --spacing exclude each other; give one of them");
  const bool by_step = settings_.has("spacing");
  const double usual = std::clamp(
      std::floor(std::pow(kDefaultCells, 1 / static_cast<double>(dimension)) + 1e-9), 2.0, 256.0);
  const std::vector<double> asked =
      by_step || settings_.has("grid")
          ? per_axis(settings_, by_step ? "spacing" : "grid", dimension)
          : std::vector<double>(dimension, usual);
  double cells = 1;
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    const double extent = reach[2 * axis] + reach[2 * axis + 1];
    const double count = extent == 0 ? 1
                         : by_step   ? std::ceil(extent / asked[axis] - 1e-9) + 1
                                     : asked[axis];
    if (count != std::floor(count)) settings_.reject("grid", "expected whole numbers");
    if ((cells *= count) > kMostCells || dimension > 31) {
      refuse(
          "a grid over points of dimension {} would be too large; list the barycenter's points "
          "with --support, or lower --grid",
          dimension);
    }
    domain_.shape.push_back(static_cast<std::size_t>(count));
    const double start = count == 1 ? extent / 2 - reach[2 * axis] : -reach[2 * axis];
    domain_.axes.push_back(ticks(start, by_step ? asked[axis] : extent / std::max(count - 1, 1.0),
                                 domain_.shape.back()));
  }
}

void Space::use_cost_file(std::span<const std::size_t> numbers, std::size_t total) {
  const std::string path = settings_.text("cost");
  std::size_t points = 0;
  comm_.agree([&] {
    if (mine_.empty()) return;
    if (std::error_code ignored; !std::filesystem::exists(io::file_of(path), ignored)) {
      settings_.reject("cost", "it is neither a file nor one of sqeuclidean, euclidean, cityblock");
    }
    std::vector<std::string> notes;
    const io::ArrayPtr array = open_side_file(settings_, "cost", comm_.is_root() ? notes_ : notes);
    const io::Shape& shape = array->info().shape;
    const bool each = shape.size() == 3;
    if ((shape.size() != 2 && !each) ||
        (each && (shape[0] != total || settings_.command() == kTransport))) {
      refuse("{}: the cost has shape {}, but must be (atoms, points){}", path, to_text(shape),
             settings_.command() == kTransport
                 ? ""
                 : fmt::format(", or ({}, atoms, points) for one cost a measure", total));
    }
    const std::size_t atoms = shape[shape.size() - 2];
    points = shape.back();
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      const std::size_t size = mine_[k].mass.size();
      const bool is_source = settings_.command() != kTransport || k == 0;
      const bool is_target = settings_.command() == kDistances || !is_source;
      if ((is_source && size != atoms) || (is_target && size != points)) {
        refuse("{}: the cost has {} rows (atoms) and {} columns (points), but {} has {} bins{}",
               path, atoms, points, mine_[k].name, size,
               settings_.command() != kDistances && size == (is_source ? points : atoms)
                   ? "; is the cost transposed?"
                   : "");
      }
    }
    if (!each) {
      std::ranges::fill(geometries_, naming(path, [&, values = array->read_all()]() mutable {
                          return matrix_geometry(atoms, points, std::move(values));
                        }));
      return;
    }
    io::Slices costs = array->read(io::Axis::kFirst, numbers);
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      geometries_[k] = naming(fmt::format("{}[{}]", path, numbers[k]),
                              [&] { return matrix_geometry(atoms, points, std::move(costs[k])); });
    }
  });
  domain_.shape = {static_cast<std::size_t>(comm_.max(static_cast<double>(points)))};
  if (settings_.has("support") && domain_.support.size() != domain_.shape[0]) {
    refuse("the support {} has {} points, but the cost {} has {} columns",
           settings_.text("support"), domain_.support.size(), path, domain_.shape[0]);
  }
}

}  // namespace wbary::cli
