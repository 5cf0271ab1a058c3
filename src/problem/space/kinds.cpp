#include "problem/space/kinds.h"

#include <algorithm>

#include "problem/match.h"

namespace wbary {
namespace {

void refuse_conflicts(Task task, const SpaceSettings& settings, const Measure& reference) {
  const Origins& origins = settings.origins;
  const bool listed = std::holds_alternative<ArraySource>(settings.cost);
  const bool free_pairs = settings.points && task != Task::kBarycenter;
  if (listed && settings.points)
    origins.reject("cost",
                   "with ‹points› it must be sqeuclidean, euclidean, cityblock or haversine");
  const bool on_a_grid = !listed && !settings.points && !settings.support;
  const auto* metric = std::get_if<Metric>(&settings.cost);
  const bool on_the_earth = metric != nullptr && *metric == Metric::kHaversine;
  if (on_the_earth && on_a_grid &&
      (!latitude_and_longitude(reference) || !settings.spacing.empty()))
    origins.reject(
        "cost",
        "it needs latitudes and longitudes, from ‹points›, ‹support› or a field's two axes");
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

/// A vector's bins keep their order, unless the measures list them in several. Collective.
Measure reference_of(const SpaceSettings& settings, Share& share, const Communicator& comm) {
  Measure reference;
  if (comm.rank() == share.leader) {
    std::vector<std::string> ignored;
    if (settings.layout) Matcher(*settings.layout, true, ignored).match(share.measures[0]);
    reference = share.measures[0].layout();
  }
  broadcast_layout(reference, share.leader, comm);
  if (reference.shape.size() > 1) return in_order_of_ticks(reference);
  if (reference.ticks().size() < 2 || direction_of(reference.ticks()) != 0) return reference;
  const bool differ = std::ranges::any_of(share.measures, [&](const Measure& each) {
    return !each.ticks().empty() && each.ticks() != reference.ticks();
  });
  const bool sorts = comm.max(differ ? 1 : 0) > 0 &&
                     std::holds_alternative<Metric>(settings.cost) && !settings.support;
  return sorts ? in_order_of_ticks(reference) : reference;
}

bool has_ticks(const Measure& measure) {
  return measure.dimensions && std::ranges::any_of(*measure.dimensions, [](const Dimension& each) {
           return each.ticks.size() > 1;
         });
}

}  // namespace

SpacePtr make_space(Task task, const SpaceSettings& settings, Share& share,
                    const Communicator& comm) {
  SpaceInputs inputs{task, settings, share, comm, reference_of(settings, share, comm)};
  const Measure& reference = inputs.reference;
  refuse_conflicts(task, settings, reference);
  if (settings.points) return cloud_space(std::move(inputs));
  for (Measure& measure : share.measures) turn_to(reference.orientation, measure);
  if (std::holds_alternative<ArraySource>(settings.cost))
    return cost_array_space(std::move(inputs));
  const bool on_an_axis =
      !settings.support && settings.spacing.empty() && reference.shape.size() == 1 &&
      comm.max(std::ranges::any_of(share.measures,
                                   [](const Measure& each) { return !each.ticks().empty(); })
                   ? 1
                   : 0) > 0;
  // A pair on an axis needs no common order, so its plan keeps that of the inputs.
  if (on_an_axis && task == Task::kTransport) inputs.reference = share.measures[0].layout();
  comm.agree([&] {
    Matcher matcher(reference, settings.goes_by_position(), inputs.notes);
    std::vector<std::string> ignored;
    for (Measure& measure : share.measures) {
      if (!on_an_axis || task != Task::kTransport || measure.ticks().empty() ||
          !Matcher(reference, false, ignored).moves(measure))
        matcher.match(measure);
    }
  });
  if (settings.support) return support_space(std::move(inputs));
  if (on_an_axis) return axis_space(std::move(inputs));
  if (reference.shape.size() > 1 && has_ticks(reference))
    return coordinate_space(std::move(inputs));
  return grid_space(std::move(inputs));
}

}  // namespace wbary
