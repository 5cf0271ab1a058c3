#include "barycenter/common.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/random.h"
#include "base/refuse.h"
#include "base/validate.h"
#include "geometry/cost.h"
#include "iterate/loop.h"

namespace wbary {

std::size_t common_points(const std::vector<Agent>& agents,
                          const std::vector<GeometryPtr>& geometries,
                          const RankLayout& rank_layout) {
  const Communicator& comm = rank_layout.world();
  const bool known = !geometries.empty() && geometries[0];
  if (rank_layout.is_split()) {
    const double own = known ? static_cast<double>(geometries[0]->points()) : 0;
    return static_cast<std::size_t>(comm.max(rank_layout.agent_ranks()->total(own)));
  }
  const auto points =
      static_cast<std::size_t>(comm.max(known ? static_cast<double>(geometries[0]->points()) : 0));
  comm.agree([&] {
    if (geometries.size() != rank_layout.local().size()) {
      refuse("rank {} was given {} agents, but hosts {}", comm.rank(), geometries.size(),
             rank_layout.local().size());
    }
    for (std::size_t slot = 0; slot < agents.size(); ++slot) {
      const GeometryPtr& geometry = geometries[slot];
      const std::size_t atoms = agents[slot].measure.size();
      if (!geometry) refuse("{} has no geometry", agent_name(rank_layout, slot));
      if (atoms != geometry->atoms() || geometry->points() != points) {
        refuse("{}: its cost has shape ({}, {}), but {} atoms and {} points are needed",
               agent_name(rank_layout, slot), geometry->atoms(), geometry->points(), atoms, points);
      }
    }
  });
  return points;
}

std::vector<GeometryPtr> geometries_of(const std::vector<Agent>& agents) {
  std::vector<GeometryPtr> geometries(agents.size());
  std::ranges::transform(agents, geometries.begin(), &Agent::geometry);
  return geometries;
}

std::string agent_name(const RankLayout& rank_layout, std::size_t slot) {
  return fmt::format("agent {}", rank_layout.local()[slot]);
}

std::vector<double> all_totals(std::vector<double> given, ConstValues sums,
                               const RankLayout& rank_layout) {
  if (given.empty()) given = rank_layout.gather(sums);
  if (given.size() != rank_layout.hosts().size())
    refuse("there are {} totals for {} agents", given.size(), rank_layout.hosts().size());
  for (std::size_t k = 0; k < given.size(); ++k)
    validate_total(given[k], fmt::format("agent {}", k));
  return given;
}

Diagnosis mean_times(const Outcome& outcome, double waiting, bool has_agents,
                     const Communicator& comm) {
  std::array sums{outcome.evaluation_seconds, outcome.step_seconds, waiting, 1.0};
  if (!has_agents) sums = {};
  comm.sum(sums);
  return {sums[0] / sums[3], sums[1] / sums[3], sums[2] / sums[3]};
}

std::vector<int> hosts_of(std::vector<int> hosts, const Graph& graph, int ranks) {
  if (hosts.empty()) return place_agents(graph, ranks);
  if (hosts.size() != graph.size())
    refuse("hosts lists {} agents, but the graph has {}", hosts.size(), graph.size());
  return hosts;
}

std::vector<double> unit_weights(std::vector<double> weights, std::size_t agents) {
  if (weights.empty()) weights.assign(agents, 1);
  if (weights.size() != agents)
    refuse("there are {} weights for {} agents", weights.size(), agents);
  for (const double weight : weights) {
    if (!(weight > 0 && std::isfinite(weight)))
      refuse("weights must be positive, but one is {}", weight);
  }
  normalize_measure(weights, "weights");
  if (std::ranges::min(weights) < 1e-100) refuse("weights differ by more than a factor of 1e100");
  return weights;
}

std::string digest(ConstValues values) { return fmt::format("{:016x}", hash_values(0, values)); }

Identity common_identity(const Graph& graph, ConstValues weights, ConstValues measures,
                         std::string model) {
  std::uint64_t links = 0;
  const bool is_tree = graph.is_tree();
  if (!is_tree)
    graph.for_each_edge(
        [&](Edge edge) { links = hash_combine(hash_combine(links, edge.a), edge.b); });
  return {
      {"agents", std::to_string(graph.size())},
      {"measures", digest(measures)},
      {"weights", digest(weights)},
      {"graph",
       is_tree ? "tree" : fmt::format("{}{:016x}", graph.is_directed() ? "directed " : "", links)},
      {"model", std::move(model)}};
}

}  // namespace wbary
