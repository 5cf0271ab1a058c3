// What barycenters on a fixed and on a free support both need of their settings.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/buffer.h"
#include "base/combinations.h"
#include "network/rank_layout.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

struct Outcome;

/// Refuses what no problem could make right, alone or with these `others`.
const BarycenterOptions& validated(const BarycenterOptions& options, Features others);
/// Their entries in the table of combinations, but for the model's. `partial` is whether the block
/// is smaller than the problem.
Features features_of(const BarycenterOptions& options, bool partial);
/// Whether they work edge by edge, so that an exact mean is of no use to them.
bool needs_edges(const BarycenterOptions& options);
/// Whether a round moves only some coordinates, so that a dual vector cannot be cut up.
inline bool moves_blocks(const Block& block) { return block.count || block.fraction < 1; }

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
/// The values that go without saying.
Identity identity_defaults();

}  // namespace wbary
