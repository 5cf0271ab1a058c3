// What barycenters on a fixed and on a free support both need of their settings.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/buffer.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

/// Refuses what no problem could make right.
const BarycenterOptions& validated(const BarycenterOptions& options);
/// Whether a round moves only some coordinates, so that a dual vector cannot be cut up.
inline bool moves_blocks(const Block& block) { return block.count || block.fraction < 1; }
/// Whether they say how signals cross the edges.
bool shapes_exchange(const BarycenterOptions& options);
/// Whether they leave alone all that only a fixed support has.
bool suits_free_support(const BarycenterOptions& options);

/// Placed on `ranks` if none are given.
std::vector<int> hosts_of(std::vector<int> hosts, const Graph& graph, int ranks);
/// Summing to 1; equal if none are given.
std::vector<double> unit_weights(std::vector<double> weights, std::size_t agents);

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
