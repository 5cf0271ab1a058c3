#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "base/buffer.h"
#include "wbary/network/communicator.h"

namespace wbary {

/// Which rank hosts which agent. A rank's agents take its slots in ascending order.
class Roster {
 public:
  Roster(Communicator comm, std::vector<int> hosts);

  const Communicator& comm() const { return comm_; }
  std::size_t agents() const { return hosts_.size(); }
  int host(std::size_t agent) const { return hosts_[agent]; }
  /// An agent's slot on its host.
  std::size_t slot(std::size_t agent) const { return slots_[agent]; }
  /// This rank's agents, by slot.
  const std::vector<std::size_t>& local() const { return local_; }

  /// One value for each local agent in, one for each agent out. Collective.
  std::vector<double> gather(ConstValues by_slot) const;

 private:
  Communicator comm_;
  std::vector<int> hosts_;
  std::vector<std::size_t> slots_;
  std::vector<std::size_t> local_;
};

/// A few scalars from each agent and one from each rank, shown to every rank. Adding them up in
/// agent order then gives the same bits for any number of ranks, which a reduction would not.
class ScalarBoard {
 public:
  ScalarBoard(const Roster& roster, std::size_t per_agent);

  Values mine(std::size_t slot) { return Values(mine_).subspan(1 + slot * per_agent_, per_agent_); }
  double& my_flag() { return mine_[0]; }
  /// Collective.
  void publish() { roster_.comm().gather_all(mine_, all_, counts_, offsets_); }
  ConstValues of(std::size_t agent) const {
    return ConstValues(all_).subspan(
        offsets_[roster_.host(agent)] + 1 + roster_.slot(agent) * per_agent_, per_agent_);
  }
  double flag(int rank) const { return all_[offsets_[rank]]; }

 private:
  const Roster& roster_;
  std::size_t per_agent_;
  std::vector<int> counts_;
  std::vector<int> offsets_;
  std::vector<double> mine_;
  std::vector<double> all_;
};

}  // namespace wbary
