#pragma once

#include <bit>
#include <map>
#include <vector>

#include "base/buffer.h"
#include "base/function_ref.h"
#include "network/mix_ops.h"
#include "network/mixers.h"
#include "network/quantizer.h"
#include "network/rank_layout.h"

namespace wbary {

/// The messages of a sum along the tree in which an agent's parent is its number with the lowest
/// set bit cleared. The tree is log₂ m deep, and a run of agents on one rank has about log₂ m edges
/// to other ranks.
class TreeRoutes {
 public:
  /// It refers to `host_map`.
  explicit TreeRoutes(const HostMap& host_map);

  bool is_local(std::size_t agent) const {
    return host_map_.host(agent) == host_map_.comm().rank();
  }
  static std::size_t parent_of(std::size_t agent) { return agent & (agent - 1); }
  /// An agent's children are it plus each power of two, up to this agent.
  std::size_t end_of(std::size_t agent) const {
    return agent == 0 ? host_map_.agents()
                      : std::min(host_map_.agents(), 2 * agent - parent_of(agent));
  }
  /// A parent is higher than its children.
  std::size_t heights() const { return arriving_.size(); }
  std::size_t height_of(std::size_t agent) const {
    return agent == 0 ? heights() - 1 : static_cast<std::size_t>(std::countr_zero(agent));
  }
  /// Agents of other ranks whose parents are here.
  const std::vector<std::size_t>& arriving(std::size_t height) const { return arriving_[height]; }

  /// Passes the vectors of the agents of one height to their parents' ranks.
  void ascend(std::size_t height, FunctionRef<Values(std::size_t agent)> vector_of);
  /// Copies `total` from agent 0's rank to all that have agents.
  void descend(Values total);

 private:
  const HostMap& host_map_;
  std::vector<std::vector<std::size_t>> leaving_, arriving_;
  int provider_ = -1;  ///< The rank that sends the total here.
  std::vector<int> dependants_;
  std::vector<Communicator::Message> sends_, receives_;
};

/// A sum along the tree with compressed messages. Each agent tells its parent p_k, which is about
/// its subtree's sum, and agent 0 tells all the total. An agent then mixes as if its own μ_k s_k
/// were p_k less its children's. Those add up to the total exactly, which keeps the constraint.
class PackedTree {
 public:
  PackedTree(const MixingGraph& mixing_graph, std::size_t width);

  void describe(State& state) { state.add("told", own_); }
  void forget();
  /// Collective. Returns the total.
  ConstValues share(const Rows& signals, std::int64_t round);
  /// out = total - s_k
  void direction(std::size_t slot, Values out) const;
  std::size_t packet_bytes() const { return packets_.width() * sizeof(double); }

 private:
  Values last_sent(std::size_t agent) const;
  Values packet(std::size_t agent) const;
  /// out = first + second + factor Σ p_child
  void with_children(std::size_t agent, Term first, Term second, double factor, Values out) const;

  const MixingGraph& mixing_graph_;
  TreeRoutes routes_;
  Quantizer quantizer_;
  std::vector<std::vector<std::size_t>> by_height_;
  std::map<std::size_t, std::size_t> remote_rows_;  ///< Children on other ranks, and agent 0.
  Rows own_, remotes_;
  Rows sums_;     ///< One for each thread.
  Rows packets_;  ///< The local agents', and then the remote ones'.
  bool has_sent_ = false;
};

}  // namespace wbary
