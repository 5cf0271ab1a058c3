#include "problem/space/kinds.h"

#include <algorithm>

#include "problem/affine.h"
#include "problem/match.h"

namespace wbary {
namespace {

void refuse_conflicts(Task task, const SpaceSettings& settings, const Measure& reference) {
  const Origins& origins = settings.origins;
  const bool listed = std::holds_alternative<ArraySource>(settings.cost);
  const bool free_pairs = settings.points && task != Task::kBarycenter;
  if (listed && settings.points)
    origins.reject("cost", "with ‹points› it must be a metric, such as sqeuclidean or haversine");
  if (settings.geodesic && !settings.mesh) origins.reject("cost", "it needs ‹mesh›");
  if (settings.mesh &&
      (listed || settings.support || settings.periodic || settings.resized ||
       !settings.spacing.empty() || std::get<Metric>(settings.cost) != Metric::kSquaredEuclidean))
    origins.reject("mesh",
                   "it sets the places and the costs, so it excludes ‹support›, ‹spacing›, "
                   "‹periodic›, ‹resize› and any ‹cost› but geodesic");
  if (settings.mesh && settings.points)
    origins.reject("mesh",
                   "it excludes ‹points›; to take meshes for clouds, name them as the inputs");
  const bool on_a_grid = !listed && !settings.points && !settings.support;
  const auto* metric = std::get_if<Metric>(&settings.cost);
  const bool on_the_earth = metric != nullptr && is_on_earth(*metric);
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
    if (!is_squared(*metric))
      origins.reject(
          "free-support",
          "it needs a squared distance, under which the best place for a point is a mean");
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
    if (settings.layout && settings.by_position)
      take_labels_of(*settings.layout, share.measures[0]);
    if (settings.layout)
      Matcher(*settings.layout, settings.resized, ignored).match(share.measures[0]);
    reference = share.measures[0].layout();
  }
  broadcast_layout(reference, share.leader, comm);
  for (Measure& measure : share.measures) {
    if (settings.by_position) take_labels_of(reference, measure);
  }
  if (reference.shape.size() > 1) return in_order_of_ticks(reference);
  if (reference.ticks().size() < 2 || direction_of(reference.ticks()) != 0) return reference;
  const bool differ = std::ranges::any_of(share.measures, [&](const Measure& each) {
    return !each.ticks().empty() && each.ticks() != reference.ticks();
  });
  const bool sorts = comm.max(differ ? 1 : 0) > 0 &&
                     std::holds_alternative<Metric>(settings.cost) && !settings.support;
  return sorts ? in_order_of_ticks(reference) : reference;
}

/// What the reference lacks cannot bring the others to one layout, so they must have one already.
/// Collective.
void require_others_alike(const SpaceSettings& settings, const Measure& reference,
                          const Share& share, const Communicator& comm) {
  const auto says_more = [&](const Measure& each) {
    return (each.dimensions && !reference.dimensions) ||
           (!each.headings.empty() && reference.headings.empty()) ||
           (affine_of(each.orientation) && !affine_of(reference.orientation));
  };
  const auto own = std::ranges::find_if(share.measures, says_more);
  const int teller =
      comm.size() -
      static_cast<int>(comm.max(own != share.measures.end() ? comm.size() - comm.rank() : 0));
  if (teller == comm.size()) return;
  Measure witness = comm.rank() == teller ? own->layout() : Measure();
  broadcast_layout(witness, teller, comm);
  comm.agree([&] {
    std::vector<std::string> ignored;
    Matcher matcher(witness, settings.resized, ignored);
    for (const Measure& measure : share.measures) {
      if (!says_more(measure)) continue;
      if (matcher.moves(measure) || measure.headings != witness.headings ||
          (settings.spacing.empty() && measure.ticks() != witness.ticks()))
        refuse_unmatched(fmt::format(
            "{} and {} differ in their names or coordinates, and {} has none to match them with",
            witness.name, measure.name, reference.name));
      require_same_place(witness, measure, settings.resized);
    }
  });
}

bool has_ticks(const Measure& measure) {
  return measure.dimensions && std::ranges::any_of(*measure.dimensions, [](const Dimension& each) {
           return each.ticks.size() > 1;
         });
}

SpacePtr space_of_its_kind(Task task, const SpaceSettings& settings, Share& share,
                           const Communicator& comm) {
  SpaceInputs inputs{task, settings, share, comm, reference_of(settings, share, comm)};
  const Measure& reference = inputs.reference;
  refuse_conflicts(task, settings, reference);
  if (share.total > 2) require_others_alike(settings, reference, share, comm);
  if (settings.points) return cloud_space(std::move(inputs));
  for (Measure& measure : share.measures) turn_to(reference.orientation, measure);
  if (std::holds_alternative<ArraySource>(settings.cost))
    return cost_array_space(std::move(inputs));
  const bool on_an_axis =
      !settings.support && !settings.mesh && settings.spacing.empty() &&
      reference.shape.size() == 1 &&
      comm.max(std::ranges::any_of(share.measures,
                                   [](const Measure& each) { return !each.ticks().empty(); })
                   ? 1
                   : 0) > 0;
  // A pair on an axis needs no common order, so its plan keeps that of the inputs.
  if (on_an_axis && task == Task::kTransport) inputs.reference = share.measures[0].layout();
  comm.agree([&] {
    Matcher matcher(reference, settings.resized, inputs.notes);
    std::vector<std::string> ignored;
    for (Measure& measure : share.measures) {
      if (settings.by_position && measure.shape != reference.shape)
        refuse("{} has shape {}, but {} has shape {}, so ‹by-position› cannot match them",
               measure.name, to_text(measure.shape), reference.name, to_text(reference.shape));
      if (!on_an_axis || task != Task::kTransport || measure.ticks().empty() ||
          !Matcher(reference, false, ignored).moves(measure))
        matcher.match(measure);
    }
  });
  if (settings.mesh) return mesh_space(std::move(inputs), *settings.mesh);
  if (settings.support) return support_space(std::move(inputs));
  if (on_an_axis) return axis_space(std::move(inputs));
  if (reference.shape.size() > 1 && has_ticks(reference))
    return coordinate_space(std::move(inputs));
  return grid_space(std::move(inputs));
}

}  // namespace

SpacePtr make_space(Task task, const SpaceSettings& settings, Share& share,
                    const Communicator& comm) {
  SpacePtr space = space_of_its_kind(task, settings, share, comm);
  space->apply_mask();
  space->check_masses();
  return space;
}

}  // namespace wbary
