#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <vector>

#include "geometry/agent_ranks.h"
#include "wbary/network/communicator.h"

namespace wbary {

/// Which rank hosts which agent. A rank's agents take its slots in ascending order.
class HostMap {
 public:
  HostMap(Communicator comm, std::vector<int> hosts);

  const Communicator& comm() const { return comm_; }
  std::size_t agents() const { return hosts_.size(); }
  int host(std::size_t agent) const { return hosts_[agent]; }
  const std::vector<int>& hosts() const { return hosts_; }
  /// An agent's slot on its host.
  std::size_t slot(std::size_t agent) const { return slots_[agent]; }
  /// This rank's agents, by slot.
  const std::vector<std::size_t>& local() const { return local_; }

 private:
  Communicator comm_;
  std::vector<int> hosts_;
  std::vector<std::size_t> slots_;
  std::vector<std::size_t> local_;
};

/// Which ranks serve which agent: either each agent has one host, which may have others too, or
/// each has several ranks of its own.
class RankLayout {
 public:
  /// One agent on one process.
  RankLayout() : RankLayout({}, {0}) {}
  RankLayout(const Communicator& world, std::vector<int> hosts);
  /// Agent k gets the next `sizes[k]` ranks, and any that are left idle. Of each agent's, `holders`
  /// ranks hold a part of the points. Collective.
  static RankLayout split(const Communicator& world, std::vector<int> sizes, int holders);

  const Communicator& world() const { return world_; }
  bool is_split() const { return !sizes_.empty(); }
  /// Each agent's first rank.
  const std::vector<int>& hosts() const { return hosts_; }
  int ranks_of(std::size_t agent) const { return is_split() ? sizes_[agent] : 1; }
  /// The agents of which this rank has a part, by slot.
  const std::vector<std::size_t>& local() const { return local_; }
  /// This rank's. It lives as long as any copy of this object, or of the pointer.
  const std::shared_ptr<const AgentRanks>& agent_ranks() const { return agent_ranks_; }
  /// The ranks that hold the same part of the points as this one.
  const HostMap& same_part() const { return same_part_; }

  /// One value for each local agent in, one for each agent out. Collective.
  std::vector<double> gather(ConstValues by_slot) const;

 private:
  Communicator world_;
  std::vector<int> hosts_;
  std::vector<int> sizes_;
  HostMap same_part_;
  std::vector<std::size_t> local_;
  std::shared_ptr<const AgentRanks> agent_ranks_;
};

}  // namespace wbary
