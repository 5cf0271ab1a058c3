#pragma once

#include <cstddef>
#include <string>

namespace wbary {

/// The automatic graph is complete up to this many agents, and a tree beyond. On three or more
/// ranks a job makes that a linked tree.
inline constexpr std::size_t kMostAgentsForComplete = 64;
/// With long vectors on several ranks, the tree's root would hold all others up. The
/// automatic graph then stays complete for up to so many.
inline constexpr std::size_t kMostLongAgentsForComplete = 1024;
/// What stands in for that tree when a method works edge by edge.
inline constexpr const char* kSparseTopology = "random-regular:8";

/// Those of `make_graph`, as a list for people.
std::string topology_names();

}  // namespace wbary
