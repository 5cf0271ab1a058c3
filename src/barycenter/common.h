// What barycenters on a fixed and on a free support both need.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/buffer.h"
#include "network/rank_layout.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

struct Outcome;

/// Where the agents of a barycenter are.
struct Placement {
  RankLayout rank_layout;
  /// These two serve split agents only. Their measures have mass 1 already, and this is the hash of
  /// all of this rank's agent.
  std::uint64_t measure_digest = 0;
  /// The level of the snapshot that `Hooks::restore` will bring, on which the size of each part
  /// depends.
  std::optional<std::int64_t> saved_level{};
  /// On the rank that keeps the points of an agent whose atoms are dealt out.
  std::vector<double> whole_measure{};
};

/// The number of the barycenter's points. Refuses `geometries` that do not agree on it, or do not
/// fit the measures of this rank's `agents`. Collective.
std::size_t common_points(const std::vector<Agent>& agents,
                          const std::vector<GeometryPtr>& geometries,
                          const RankLayout& rank_layout);
std::vector<GeometryPtr> geometries_of(const std::vector<Agent>& agents);

/// In messages.
std::string agent_name(const RankLayout& rank_layout, std::size_t slot);

/// Placed on `ranks` if none are given.
std::vector<int> hosts_of(std::vector<int> hosts, const Graph& graph, int ranks);
/// Summing to 1; equal if none are given.
std::vector<double> unit_weights(std::vector<double> weights, std::size_t agents);

/// Every agent's mass: those that are given, or else each rank's `sums`. Collective.
std::vector<double> all_totals(std::vector<double> given, ConstValues sums,
                               const RankLayout& rank_layout);

/// Means over the ranks that have agents. Collective.
Diagnosis mean_times(const Outcome& outcome, double waiting, bool has_agents,
                     const Communicator& comm);

/// What tells one solve from another, when a saved one is to be continued.
using Identity = std::map<std::string, std::string>;
std::string digest(ConstValues values);
/// As much of a hash as a double holds.
inline double storable(std::uint64_t hash) { return static_cast<double>(hash >> 11); }
/// The entries that every model has. `measures` holds a storable hash of each agent's.
Identity common_identity(const Graph& graph, ConstValues weights, ConstValues measures,
                         std::string model);

}  // namespace wbary
