#include "network/roster.h"

#include <numeric>
#include <utility>

#include "base/refuse.h"

namespace wbary {

Roster::Roster(Communicator comm, std::vector<int> hosts)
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

std::vector<double> Roster::gather(ConstValues by_slot) const {
  ScalarBoard board(*this, 1);
  for (std::size_t slot = 0; slot < by_slot.size(); ++slot) board.mine(slot)[0] = by_slot[slot];
  board.publish();
  std::vector<double> all(agents());
  for (std::size_t agent = 0; agent < all.size(); ++agent) all[agent] = board.of(agent)[0];
  return all;
}

ScalarBoard::ScalarBoard(const Roster& roster, std::size_t per_agent)
    : roster_(roster),
      per_agent_(per_agent),
      counts_(roster.comm().size(), 1),
      offsets_(counts_.size()),
      mine_(1 + roster.local().size() * per_agent),
      all_(counts_.size() + roster.agents() * per_agent) {
  for (std::size_t agent = 0; agent < roster.agents(); ++agent)
    counts_[roster.host(agent)] += static_cast<int>(per_agent);
  std::exclusive_scan(counts_.begin(), counts_.end(), offsets_.begin(), 0);
}

}  // namespace wbary
