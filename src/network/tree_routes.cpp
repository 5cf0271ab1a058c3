#include "network/tree_routes.h"

#include <algorithm>

namespace wbary {

TreeRoutes::TreeRoutes(const HostMap& host_map)
    : host_map_(host_map),
      leaving_(std::bit_width(host_map.agents() - 1) + 1),
      arriving_(leaving_.size()) {
  std::size_t crossings = 0;
  for (const std::size_t agent : host_map.local()) {
    if (agent > 0 && !is_local(parent_of(agent))) leaving_[height_of(agent)].push_back(agent);
    for (std::size_t bit = 1; agent + bit < end_of(agent); bit *= 2) {
      if (!is_local(agent + bit)) arriving_[height_of(agent + bit)].push_back(agent + bit);
    }
  }
  // A rank gets the total once, through its agent nearest the root. That agent's parent is nearer
  // still, so no ranks wait for each other, and the total passes through at most log m of them.
  const std::size_t none = host_map.agents();
  std::vector<std::size_t> gates(static_cast<std::size_t>(host_map.comm().size()), none);
  for (std::size_t agent = 0; agent < host_map.agents(); ++agent) {
    std::size_t& gate = gates[host_map.host(agent)];
    if (gate == none || std::popcount(agent) < std::popcount(gate)) gate = agent;
  }
  if (const std::size_t gate = gates[host_map.comm().rank()]; gate > 0 && gate != none)
    provider_ = host_map.host(parent_of(gate));
  for (std::size_t height = heights(); height-- > 0;) {
    crossings += leaving_[height].size() + arriving_[height].size();
    for (const std::size_t child : arriving_[height]) {
      if (gates[host_map.host(child)] == child) dependants_.push_back(host_map.host(child));
    }
  }
  sends_.reserve(crossings);
  receives_.reserve(crossings);
}

void TreeRoutes::ascend(std::size_t height, FunctionRef<Values(std::size_t)> vector_of) {
  sends_.clear();
  receives_.clear();
  for (const std::size_t agent : leaving_[height])
    sends_.push_back({host_map_.host(parent_of(agent)), vector_of(agent)});
  for (const std::size_t agent : arriving_[height])
    receives_.push_back({host_map_.host(agent), vector_of(agent)});
  host_map_.comm().exchange(sends_, receives_);
}

void TreeRoutes::descend(Values total) {
  if (provider_ >= 0) host_map_.comm().receive({provider_, total});
  sends_.clear();
  for (const int rank : dependants_) sends_.push_back({rank, total});
  host_map_.comm().exchange(sends_, {});
}

}  // namespace wbary
