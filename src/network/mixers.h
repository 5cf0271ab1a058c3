// The ways in which signals become directions over a graph.
#pragma once

#include <cstdint>
#include <memory>

#include "iterate/method.h"
#include "iterate/network.h"
#include "network/edge_weights.h"
#include "network/exchange.h"
#include "network/mix_ops.h"
#include "network/reducer.h"

namespace wbary {

/// Who mixes with whom.
struct MixingGraph {
  const Graph& graph;
  const HostMap& host_map;
  const LocalAgents& local;
  ConstValues masses;  ///< μ_k of all agents.
  const EdgeWeights& weights;
  double link_failure = 0;
  std::uint64_t seed = 0;
  int bits = 0;                     ///< Of each value that is sent, if it is compressed.
  bool logarithmic_levels = false;  ///< See `Quantizer`.

  double mass(std::size_t slot) const { return masses[host_map.local()[slot]]; }
  /// c_kl / μ_k
  double factor(std::size_t slot, const Exchange::Link& link) const {
    return weights.values[link.edge] / mass(slot);
  }
  LinkState links_in(std::int64_t round) const { return {link_failure, seed, round}; }
};

/// Along the graph's edges, with `exchanges` of them a round.
std::unique_ptr<Mixer> gossip_mixer(const MixingGraph& mixing_graph, std::size_t width,
                                    int exchanges);
/// Each edge moves the `block` coordinates on which its ends disagree most.
std::unique_ptr<Mixer> greedy_mixer(const MixingGraph& mixing_graph, std::size_t width,
                                    std::size_t block, Signal signal);
/// For logarithms, where d_k = Σ μ_l s_l - s_k takes one sum. It uses no edge weights. It refers to
/// `reducer`, which compressed signals go without.
std::unique_ptr<Mixer> mean_mixer(const MixingGraph& mixing_graph, Reducer& reducer,
                                  std::size_t width, int threads);

/// The random coordinate rule. Each round all agents draw the same `size` of `width` coordinates,
/// and only those go through `inner`, travel and move.
std::unique_ptr<Mixer> random_block(std::unique_ptr<Mixer> inner, const LocalAgents& local,
                                    std::size_t width, std::size_t size, std::uint64_t seed);

}  // namespace wbary
