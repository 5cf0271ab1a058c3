#include "problem/space/space.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.h"
#include "geometry/cloud/cloud.h"
#include "geometry/shared.h"

namespace wbary {
Space::Space(SpaceInputs inputs)
    : task_(inputs.task),
      settings_(inputs.settings),
      comm_(inputs.comm),
      share_(inputs.share),
      mine_(inputs.share.measures),
      reference_(std::move(inputs.reference)),
      geometries_(mine_.size()),
      description_(reference_.shape.size() == 1 ? counted(reference_.shape[0], "bin")
                                                : to_text(reference_.shape)),
      notes_(std::move(inputs.notes)) {
  if (const auto* metric = std::get_if<Metric>(&settings_.cost)) metric_ = *metric;
}

GeometryPtr Space::between(std::size_t from, std::size_t to) const {
  return geometries_[from] ? geometries_[from] : between(places(from), places(to));
}

GeometryPtr Space::between(const Points& atoms, const Points& points) const {
  return point_geometry(for_solver(atoms), for_solver(points), metric_);
}

Points Space::places_of(std::size_t to) const {
  if (settings_.periodic)
    refuse("‹save› map: round a circle, places have no plain mean; use ‹save› sparse-plan");
  return domain_.globe ? on_the_sphere(for_solver(places(to))) : places(to);
}

Points Space::in_input_units(const Points& means) const {
  return domain_.globe ? domain_.globe->as_in_inputs(in_degrees(means)) : means;
}

void Space::take_globe(std::optional<Globe> named, double greatest_longitude) {
  if (named && settings_.finds_globe) metric_ = Metric::kSquaredHaversine;
  if (!is_on_earth(metric_)) return;
  domain_.globe = named.value_or(Globe());
  domain_.globe->eastward = comm_.max(greatest_longitude) > 180;
  if (named && settings_.finds_globe && comm_.is_root())
    notes_.emplace_back(
        "took latitudes and longitudes for places on the Earth, so costs are in km²; ‹cost› "
        "sqeuclidean takes them as plain numbers");
}

SpaceAgents Space::take_agents(ConstValues /*weights*/) {
  SpaceAgents taken{{}, own_costs_};
  for (std::size_t k = 0; k < mine_.size(); ++k)
    taken.agents.push_back({std::move(mine_[k].mass), geometries_[k]});
  return taken;
}

bool Space::holds_own_costs() const {
  return (settings_.needs_own_costs || settings_.sharpens) && !mine_.empty() &&
         share_.agent_ranks->size() > 1 && share_.agent_ranks->rank() == 0;
}

GeometryPtr Space::costs_from(const Points& atoms, const std::shared_ptr<const Points>& points,
                              double most_stored) const {
  const Range own = atoms_of(*share_.agent_ranks, atoms.size());
  const auto kept = std::make_shared<Points>(
      Points{atoms.dimension, {place_of(atoms, own.first), place_of(atoms, own.last)}});
  // A part is stored if the whole would be.
  const bool stored = static_cast<double>(atoms.size() * points->size()) <= most_stored;
  return geometry_of_sites({kept, points, {metric_}}, stored ? most_stored : 0);
}

void Space::check_shapes() {
  for (const Measure& measure : mine_) {
    if (measure.shape != reference_.shape) {
      refuse("{} has shape {}, but {} has shape {}; ‹resize› brings them to one shape",
             measure.name, to_text(measure.shape), reference_.name, to_text(reference_.shape));
    }
  }
}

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

}  // namespace wbary
