#include "problem/space/kinds.h"

#include <algorithm>

#include "network/root.h"

namespace wbary {
namespace {

void refuse_conflicts(Task task, const SpaceSettings& settings) {
  const Origins& origins = settings.origins;
  const bool listed = std::holds_alternative<ArraySource>(settings.cost);
  const bool free_pairs = settings.points && task != Task::kBarycenter;
  if (listed && settings.points)
    origins.reject("cost",
                   "with ‹points› it must be sqeuclidean, euclidean, cityblock or haversine");
  const bool on_a_grid = !listed && !settings.points && !settings.support;
  const auto* metric = std::get_if<Metric>(&settings.cost);
  const bool on_the_earth = metric != nullptr && *metric == Metric::kHaversine;
  if (on_the_earth && on_a_grid)
    origins.reject("cost", "it needs latitudes and longitudes, from ‹points› or ‹support›");
  if (settings.periodic && !on_a_grid)
    origins.reject(
        "periodic",
        "it describes a grid of bins, and with these ‹cost›, ‹support› or ‹points› there is none");
  if (settings.standardize && (!settings.points || on_the_earth))
    refuse("‹standardize› applies only with ‹points›, and not to the haversine cost");
  if (settings.free_support) {
    if (!settings.points) origins.reject("free-support", "it applies only with ‹points›");
    if (settings.support || !settings.grid.empty() || !settings.spacing.empty())
      origins.reject("free-support", "it excludes ‹support›, ‹grid› and ‹spacing›");
    if (*metric != Metric::kSquaredEuclidean)
      origins.reject(
          "free-support",
          "it needs the sqeuclidean cost, under which the best place for a point is a mean");
  }
  if ((listed || settings.support || free_pairs) &&
      !(settings.spacing.empty() && settings.grid.empty())) {
    origins.reject(
        settings.spacing.empty() ? "grid" : "spacing",
        "it describes a grid, and with these ‹cost›, ‹support› or ‹points› there is none");
  }
  if (free_pairs && settings.support) origins.reject("support", "pairs of point clouds need none");
}

Measure reference_of(const SpaceSettings& settings, Share& share, const Communicator& comm) {
  const int leader = share.leader;
  Measure reference;
  std::vector<std::size_t> dimension{1};
  if (comm.rank() == leader) {
    Measure& first = share.measures[0];
    turn_to(settings.orientation, first);
    reference = {first.name,        first.shape,   {}, {}, first.cell_sizes,
                 first.orientation, first.headings};
    reference.ticks = first.ticks;
    dimension[0] = first.points.dimension;
  }
  comm.broadcast(dimension, leader);
  comm.broadcast(reference.name, leader);
  comm.broadcast(reference.shape, leader);
  comm.broadcast(reference.cell_sizes, leader);
  comm.broadcast(reference.orientation, leader);
  broadcast_strings(comm, reference.headings, leader);
  comm.broadcast(reference.ticks.values, leader);
  comm.broadcast(reference.ticks.name, leader);
  reference.points.dimension = dimension[0];
  return reference;
}

}  // namespace

SpacePtr make_space(Task task, const SpaceSettings& settings, Share& share,
                    const Communicator& comm) {
  SpaceInputs inputs{task, settings, share, comm, reference_of(settings, share, comm)};
  for (Measure& measure : share.measures) turn_to(inputs.reference.orientation, measure);
  refuse_conflicts(task, settings);
  if (settings.points) return cloud_space(std::move(inputs));
  if (std::holds_alternative<ArraySource>(settings.cost))
    return cost_array_space(std::move(inputs));
  if (settings.support) return support_space(std::move(inputs));
  const bool has_ticks = std::ranges::any_of(
      share.measures, [](const Measure& each) { return !each.ticks.values.empty(); });
  if (settings.spacing.empty() && comm.max(has_ticks ? 1 : 0) > 0)
    return axis_space(std::move(inputs));
  return grid_space(std::move(inputs));
}

}  // namespace wbary
