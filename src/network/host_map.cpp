#include "network/host_map.h"

#include <utility>

#include "base/refuse.h"

namespace wbary {

HostMap::HostMap(Communicator comm, std::vector<int> hosts)
    : comm_(std::move(comm)), hosts_(std::move(hosts)) {
  std::vector<std::size_t> counts(comm_.size());
  for (std::size_t agent = 0; agent < hosts_.size(); ++agent) {
    const int rank = hosts_[agent];
    if (rank < 0 || rank >= comm_.size())
      refuse("agent {} is placed on rank {} of {}", agent, rank, comm_.size());
    slots_.push_back(counts[rank]++);
    if (rank == comm_.rank()) local_.push_back(agent);
  }
}

}  // namespace wbary
