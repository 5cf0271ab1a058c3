#pragma once

#include <cstddef>
#include <string>

namespace wbary {

/// The automatic graph is complete up to this many agents. Beyond, it lists only a tree's edges.
inline constexpr std::size_t kMostAgentsForComplete = 64;
/// What stands in for that tree when a method works edge by edge.
inline constexpr const char* kSparseTopology = "random-regular:8";

/// Those of `make_graph`, as a list for people.
std::string topology_names();

}  // namespace wbary
