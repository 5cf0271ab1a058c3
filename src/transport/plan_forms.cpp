#include "transport/plan_forms.h"

#include <algorithm>
#include <cmath>

#include "base/machine.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud_ops.h"
#include "geometry/dense/dense_ops.h"

namespace wbary {
namespace {

/// For each of `atoms`, the point of least C[i][j] - g[j].
std::vector<std::size_t> best_points(const Geometry& geometry, ConstValues g,
                                     std::vector<std::size_t> atoms) {
  if (const std::optional<Sites> sites = atoms.empty() ? std::nullopt : geometry.sites()) {
    const PointTree tree(*sites->points, spatial_order(*sites->points, PointTree::kLeaf));
    const Buffer memory(Envelope::room(tree));
    const Envelope envelope(tree, sites->ground_metric, g, 1, memory.data(), 1);
    for (std::size_t& atom : atoms) {
      BestCandidates best(1, -kLogZero);
      cloud::find_best(envelope, place_of(*sites->atoms, atom), best);
      atom = best.item(0);
    }
    return atoms;
  }
  std::vector<double> reduced(g.size());
  for (std::size_t& atom : atoms) {
    vec::combine(1, geometry.entries().row_view(atom, reduced), -1, g, reduced);
    atom = static_cast<std::size_t>(std::ranges::min_element(reduced) - reduced.begin());
  }
  return atoms;
}

Points map_of_moves(const Geometry& geometry, const TransportResult& result, const Points& places) {
  const std::size_t dimension = places.dimension;
  Points map{dimension, std::vector<double>(geometry.atoms() * dimension)};
  std::vector<double> masses(geometry.atoms());
  const auto draw = [&](std::size_t atom, std::size_t point, double share) {
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      double& mean = map.coordinates[atom * dimension + axis];
      mean += share * (place_of(places, point)[axis] - mean);
    }
  };
  std::vector<double> g(places.size(), kLogZero);
  for (const auto& [atom, point, mass] : result.moves) {
    draw(atom, point, mass / (masses[atom] += mass));
    g[point] = result.target_potential[point];
  }
  if (result.moves.empty()) g = result.target_potential;
  std::vector<std::size_t> empty;
  for (std::size_t atom = 0; atom < masses.size(); ++atom) {
    if (masses[atom] == 0) empty.push_back(atom);
  }
  const std::vector<std::size_t> points = best_points(geometry, g, empty);
  for (std::size_t k = 0; k < empty.size(); ++k) draw(empty[k], points[k], 1);
  return map;
}

}  // namespace

void ScaledPlan::row(std::size_t atom, Values out) const {
  dense::plan_row({geometry.entries().row_view(atom, out), 0, 1 / reg}, f[atom], g, out);
}

std::vector<PlanEntry> ScaledPlan::entries() const {
  std::vector<PlanEntry> kept;
  std::vector<double> masses(g.size());
  for (std::size_t atom = 0; atom < f.size(); ++atom) {
    if (f[atom] < kLogFloor) continue;
    row(atom, masses);
    const double least = 1e-9 * vec::sum(masses);
    if (kept.size() + g.size() > kept.capacity()) {
      require_memory(4.0 * sizeof(PlanEntry) * static_cast<double>(kept.size()),
                     "the sparse form of so blurred a plan");
      kept.reserve(2 * kept.size() + g.size());
    }
    for (std::size_t point = 0; point < g.size(); ++point) {
      if (masses[point] > least) kept.push_back({atom, point, masses[point]});
    }
  }
  return kept;
}

// Measured from their least, the coordinates can join the scalings as logarithms.
Points ScaledPlan::map(const Kernel& kernel, const Points& places, Workspace& work) const {
  const std::size_t dimension = places.dimension;
  Points map{dimension, std::vector<double>(f.size() * dimension)};
  const Extent extent(places);
  std::vector<double> totals(f.size());
  std::vector<double> sums(f.size());
  std::vector<double> weighted(g.size());
  kernel.log_rows(g, totals, work);
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    const double origin = extent.lowest[axis] - 1e-3 * (extent.highest[axis] - extent.lowest[axis]);
    for (std::size_t j = 0; j < g.size(); ++j) {
      const double offset = std::max(place_of(places, j)[axis] - origin, 1e-300);
      weighted[j] = g[j] + std::log(offset);
    }
    kernel.log_rows(weighted, sums, work);
    for (std::size_t i = 0; i < f.size(); ++i)
      map.coordinates[i * dimension + axis] = origin + std::exp(sums[i] - totals[i]);
  }
  return map;
}

void form_from_moves(const Geometry& geometry, const TransportOptions& options,
                     TransportResult& result) {
  if (options.keep_plan) {
    result.plan.resize(geometry.atoms() * geometry.points());
    for (const auto& [atom, point, mass] : result.moves)
      result.plan[atom * geometry.points() + point] += mass;
  }
  if (options.map_onto) result.map = map_of_moves(geometry, result, *options.map_onto);
  if (!options.keep_moves) result.moves = {};
  std::ranges::sort(result.moves, {},
                    [](const PlanEntry& entry) { return std::pair(entry.atom, entry.point); });
}

}  // namespace wbary
