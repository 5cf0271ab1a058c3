#include "problem/space.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.h"
#include "geometry/cloud/cloud.h"
#include "geometry/shared.h"
#include "network/root.h"
#include "problem/affine.h"

namespace wbary {
namespace {

bool nearly_equal(const std::vector<double>& a, const std::vector<double>& b, double absolute) {
  return std::ranges::equal(
      a, b, [&](double x, double y) { return std::abs(x - y) <= absolute + 1e-4 * std::abs(x); });
}

std::vector<double> placement_of(const Measure& measure) {
  std::vector<double> numbers;
  if (const std::optional<Affine> affine = affine_of(measure.orientation)) {
    for (const auto& column : affine->columns)
      numbers.insert(numbers.end(), column.begin(), column.end());
  }
  return numbers;
}

}  // namespace

std::vector<double> Space::per_axis(std::string_view name, std::vector<double> values,
                                    std::size_t axes) const {
  if (values.size() == 1) values.resize(axes, values[0]);
  if (values.size() != axes)
    settings_.origins.reject(name,
                             fmt::format("give one value, or one for each of the {} axes", axes));
  if (std::ranges::min(values) <= 0) settings_.origins.reject(name, "it must be positive");
  return values;
}

std::vector<double> Space::ticks(double start, double step, std::size_t count) {
  std::vector<double> values(count);
  for (std::size_t k = 0; k < count; ++k) values[k] = start + step * static_cast<double>(k);
  return values;
}

void Space::match_columns(const std::string& name, std::vector<std::string>& headings,
                          Points& points, bool may_drop) {
  const std::vector<std::string>& wanted = model_.headings;
  if (headings.empty() || wanted.empty() || headings == wanted) return;
  std::vector<std::size_t> columns;
  for (const std::string& heading : wanted) {
    auto found = std::ranges::find(headings, heading);
    if (found == headings.end())
      found = std::ranges::find(headings, lower_case(heading), lower_case);
    const auto column = static_cast<std::size_t>(found - headings.begin());
    if (found != headings.end() && std::ranges::count(columns, column) == 0)
      columns.push_back(column);
  }
  const auto both = fmt::format("{} has the columns {}, but {} has {}", name,
                                fmt::join(headings, ", "), model_.name, fmt::join(wanted, ", "));
  if (columns.size() == wanted.size() && (may_drop || headings.size() == wanted.size())) {
    points = with_columns(points, columns);
    headings = wanted;
  } else if (columns.empty()) {
    notes_.push_back(both + "; they are matched by position");
  } else {
    refuse("{}; choose the coordinates with --columns", both);
  }
}

Space::Space(Task task, const SpaceSettings& settings, Share& share, const Communicator& comm)
    : task_(task),
      settings_(settings),
      comm_(comm),
      agent_ranks_(*share.agent_ranks),
      mine_(share.measures),
      geometries_(mine_.size()) {
  const int leader = share.leader;
  if (comm_.rank() == leader) turn_to(settings.orientation, mine_[0]);
  if (comm_.rank() == leader)
    model_ = {mine_[0].name,        mine_[0].shape,   {}, {}, mine_[0].cell_sizes,
              mine_[0].orientation, mine_[0].headings};
  std::vector<std::size_t> dimension{mine_.empty() ? 1 : mine_[0].points.dimension};
  comm_.broadcast(dimension, leader);
  comm_.broadcast(model_.name, leader);
  comm_.broadcast(model_.shape, leader);
  comm_.broadcast(model_.cell_sizes, leader);
  comm_.broadcast(model_.orientation, leader);
  broadcast_strings(comm_, model_.headings, leader);
  if (comm_.rank() == leader) model_.ticks = mine_[0].ticks;
  comm_.broadcast(model_.ticks.values, leader);
  comm_.broadcast(model_.ticks.name, leader);
  model_.points.dimension = dimension[0];
  for (Measure& measure : mine_) turn_to(model_.orientation, measure);
  const bool has_ticks =
      std::ranges::any_of(mine_, [](const Measure& each) { return !each.ticks.values.empty(); });
  description_ = model_.shape.size() == 1 ? counted(model_.shape[0], "bin") : to_text(model_.shape);

  refuse_conflicts();
  if (const auto* metric = std::get_if<Metric>(&settings.cost)) metric_ = *metric;
  if (settings.support) read_support(*settings.support);
  if (settings.points) {
    use_clouds(share);
  } else if (const auto* cost = std::get_if<ArraySource>(&settings.cost)) {
    use_cost_array(*cost, share);
  } else if (!settings.support && settings.spacing.empty() && comm_.max(has_ticks ? 1 : 0) > 0) {
    use_ticks();
  } else {
    comm_.agree([&] {
      check_shapes();
      settings.support ? use_support() : use_grid();
    });
  }
}

void Space::refuse_conflicts() const {
  const Origins& origins = settings_.origins;
  const bool listed = std::holds_alternative<ArraySource>(settings_.cost);
  const bool free_pairs = settings_.points && pairwise();
  if (listed && settings_.points)
    origins.reject("cost",
                   "with --points it must be sqeuclidean, euclidean, cityblock or haversine");
  const bool on_a_grid = !listed && !settings_.points && !settings_.support;
  const auto* metric = std::get_if<Metric>(&settings_.cost);
  const bool on_the_earth = metric != nullptr && *metric == Metric::kHaversine;
  if (on_the_earth && on_a_grid)
    origins.reject("cost", "it needs latitudes and longitudes, from --points or --support");
  if (settings_.periodic && !on_a_grid)
    origins.reject(
        "periodic",
        "it describes a grid of bins, and with these --cost, --support or --points there is none");
  if (settings_.standardize && (!settings_.points || on_the_earth))
    refuse("--standardize applies only with --points, and not to the haversine cost");
  if (settings_.free_support) {
    if (!settings_.points) origins.reject("free-support", "it applies only with --points");
    if (settings_.support || !settings_.grid.empty() || !settings_.spacing.empty())
      origins.reject("free-support", "it excludes --support, --grid and --spacing");
    if (*metric != Metric::kSquaredEuclidean)
      origins.reject(
          "free-support",
          "it needs the sqeuclidean cost, under which the best place for a point is a mean");
  }
  if ((listed || settings_.support || free_pairs) &&
      !(settings_.spacing.empty() && settings_.grid.empty())) {
    origins.reject(
        settings_.spacing.empty() ? "grid" : "spacing",
        "it describes a grid, and with these --cost, --support or --points there is none");
  }
  if (free_pairs && settings_.support) origins.reject("support", "pairs of point clouds need none");
}

GeometryPtr Space::costs_from(const Points& atoms, const std::shared_ptr<const Points>& points,
                              double most_stored) const {
  const Range own = atoms_of(agent_ranks_, atoms.size());
  const auto kept = std::make_shared<Points>(
      standardized({atoms.dimension, {place_of(atoms, own.first), place_of(atoms, own.last)}}));
  // A part is stored if the whole would be.
  const bool stored = static_cast<double>(atoms.size() * points->size()) <= most_stored;
  return geometry_of_sites({kept, points, {metric_}}, stored ? most_stored : 0);
}

Points Space::places_of(std::size_t to) const {
  if (settings_.periodic || metric_ == Metric::kHaversine)
    refuse(
        "--save map: round a circle or a globe, places have no plain mean; use --save sparse-plan");
  if (settings_.points) return mine_[to].points;
  if (settings_.support) return domain_.support;
  if (!mine_[to].ticks.values.empty() && settings_.spacing.empty())
    return {1, mine_[to].ticks.values};
  if (domain_.axes.empty())
    settings_.origins.reject(
        "cost", "a matrix does not say where its points are, so a map needs --support");
  return domain_.cells();
}

void Space::use_support() {
  const Points& support = domain_.support;
  if (size_of(model_.shape) != support.size()) {
    refuse("{} has {} values, but the support {} has {} points", model_.name, size_of(model_.shape),
           support_name_, support.size());
  }
  if (mine_.empty()) return;
  std::ranges::fill(geometries_, naming(support_name_, [&] {
                      return costs_from(support, std::make_shared<Points>(support), kMostStored);
                    }));
}

GeometryPtr Space::between(std::size_t from, std::size_t to) const {
  if (geometries_[from]) return geometries_[from];
  if (settings_.points) return between(mine_[from].points, mine_[to].points);
  return between(on_the_axis(mine_[from].ticks.values), on_the_axis(mine_[to].ticks.values));
}

GeometryPtr Space::between(const Points& atoms, const Points& points) const {
  return point_geometry(standardized(atoms), standardized(points), metric_);
}

void Space::read_support(const ArraySource& support) {
  support_name_ = support.name;
  std::vector<std::size_t> dimension{1};
  on_root(comm_, [&] {
    const ArrayPtr array = support.open_noting(notes_);
    Shape shape = array->info().shape;
    // One row of a table, against measures of as many bins, is points on a line.
    const bool on_a_line =
        settings_.points ? model_.points.dimension == 1 : size_of(model_.shape) > 1;
    if (shape.size() == 2 && shape[0] == 1 && on_a_line) shape = {shape[1]};
    domain_.support = as_points(array->info().name, shape, array->read_all());
    std::vector<std::string> headings = array->info().column_names;
    if (headings.size() == domain_.support.dimension)
      match_columns(array->info().name, headings, domain_.support, true);
    require_latitude_first(array->info().name, headings);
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
  for (const Measure& measure : mine_) {
    if (measure.shape != model_.shape) {
      refuse("{} has shape {}, but {} has shape {}; --resize brings them to one shape",
             measure.name, to_text(measure.shape), model_.name, to_text(model_.shape));
    }
    if (!measure.orientation.empty() && !model_.orientation.empty() &&
        !nearly_equal(placement_of(measure), placement_of(model_), 1e-3)) {
      notes_.push_back(fmt::format(
          "{}: its place, tilt or scale differs from that of {}; voxels are matched by index",
          measure.name, model_.name));
    }
  }
}

void Space::use_grid(std::optional<double> step) {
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
  Grid grid = steps_of_cells(model_);
  if (step) {
    grid.spacing = {*step};
  } else if (!settings_.spacing.empty()) {
    grid.spacing = per_axis("spacing", settings_.spacing, grid.shape.size());
  } else {
    for (const Measure& measure : mine_) {
      if (!nearly_equal(steps_of_cells(measure).spacing, grid.spacing, 0)) {
        refuse("{} and {} have different voxel sizes; resample one, or set them with --spacing",
               measure.name, model_.name);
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
  std::ranges::fill(geometries_, naming(model_.name, [&] { return grid_geometry(grid, metric_); }));
  domain_ = {grid.shape, {}, {}, model_.orientation};
  for (std::size_t axis = 0; axis < grid.shape.size(); ++axis)
    domain_.axes.push_back(ticks(0, grid.spacing[axis], grid.shape[axis]));
}

}  // namespace wbary
