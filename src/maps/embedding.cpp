#include "maps/embedding.h"

#include <cmath>

#include "base/parallel.h"
#include "base/vector_ops.h"
#include "maps/exact_map.h"
#include "maps/kernel_set.h"

namespace wbary {
namespace {

std::vector<double> linearized(Points images, const Points& places, ConstValues masses) {
  for (std::size_t k = 0; k < images.coordinates.size(); ++k) {
    double& value = images.coordinates[k];
    const double mass = masses[k / places.dimension];
    value = mass > 0 ? std::sqrt(mass) * (value - places.coordinates[k]) : 0;
  }
  return std::move(images.coordinates);
}

/// A geometry's sites, with the atoms' coordinates as logarithms, measured from below their least.
struct LogSites {
  explicit LogSites(const Geometry& geometry) : sites(geometry.sites().value_or(Sites())) {
    const Extent extent(*sites.atoms);
    for (std::size_t axis = 0; axis < sites.dimension(); ++axis) {
      origins.push_back(extent.lowest[axis] - 1e-3 * (extent.highest[axis] - extent.lowest[axis]));
      std::vector<double>& own = logs.emplace_back();
      for (std::size_t i = 0; i < sites.atoms->size(); ++i)
        own.push_back(std::log(std::max(place_of(*sites.atoms, i)[axis] - origins[axis], 1e-300)));
    }
  }

  Sites sites;
  std::vector<double> origins;
  std::vector<std::vector<double>> logs;
};

std::map<const Geometry*, LogSites> sites_of(std::span<const Agent> agents) {
  std::map<const Geometry*, LogSites> all;
  for (const Agent& agent : agents) all.try_emplace(agent.geometry.get(), *agent.geometry);
  return all;
}

/// For each point, the mean of the atoms that the plan of the dual `u` brings to it.
Points map_to_atoms(const Agent& agent, const LogSites& at, const Kernel& kernel, ConstValues u,
                    Workspace& work) {
  std::vector<double> f(agent.measure.size());
  kernel.log_rows(u, f, work);
  vec::scale(-1, f, f);
  vec::log_plus(agent.measure, f, 0, f);
  std::vector<double> totals(u.size());
  std::vector<double> means(u.size());
  std::vector<double> weighted(f.size());
  kernel.log_columns(f, totals, work);
  const std::size_t dimension = at.sites.dimension();
  Points images{dimension, std::vector<double>(u.size() * dimension)};
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    vec::combine(1, f, 1, at.logs[axis], weighted);
    kernel.log_columns(weighted, means, work);
    vec::combine(1, means, -1, totals, means);
    vec::exp(means, 0, means);
    for (std::size_t j = 0; j < means.size(); ++j)
      images.coordinates[j * dimension + axis] = at.origins[axis] + means[j];
  }
  return images;
}

}  // namespace

bool can_embed(const Geometry& geometry) {
  const std::optional<Sites> sites = geometry.sites();
  return sites && sites->ground_metric.metric == Metric::kSquaredEuclidean &&
         sites->ground_metric.periods.empty();
}

void embed_by_duals(std::span<const Agent> agents, const BarycenterResult& result, int threads,
                    TakeVector take) {
  const KernelSet kernels(agents, result.reg_reached, threads);
  const std::map<const Geometry*, LogSites> sites = sites_of(agents);
  std::vector<Workspace> work(static_cast<std::size_t>(threads));
  parallel_for(threads, agents.size(), [&](std::size_t slot, std::size_t thread) {
    const Agent& agent = agents[slot];
    const LogSites& at = sites.at(agent.geometry.get());
    take(slot,
         linearized(map_to_atoms(agent, at, kernels.of(agent), result.duals[slot], work[thread]),
                    *at.sites.points, result.barycenter));
  });
}

void embed_exactly(std::span<const Agent> agents, ConstValues barycenter, int threads,
                   TakeVector take) {
  const std::map<const Geometry*, LogSites> sites = sites_of(agents);
  parallel_for(threads, agents.size(), [&](std::size_t slot, std::size_t /*thread*/) {
    const Sites& at = sites.at(agents[slot].geometry.get()).sites;
    const PointCloud from{*at.points, {barycenter.begin(), barycenter.end()}};
    take(slot, linearized(exact_map(from, {*at.atoms, agents[slot].measure}, 1).images, from.points,
                          barycenter));
  });
}

void embed_exactly(std::span<const PointCloud> clouds, const PointCloud& barycenter, int threads,
                   TakeVector take) {
  parallel_for(threads, clouds.size(), [&](std::size_t slot, std::size_t /*thread*/) {
    take(slot, linearized(exact_map(barycenter, clouds[slot], 1).images, barycenter.points,
                          barycenter.masses));
  });
}

}  // namespace wbary
