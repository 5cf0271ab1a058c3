#pragma once

#include <map>
#include <vector>

#include "network/mix_ops.h"
#include "network/mixers.h"
#include "network/quantizer.h"
#include "network/tree_routes.h"

namespace wbary {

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
