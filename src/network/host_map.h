#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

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

}  // namespace wbary
