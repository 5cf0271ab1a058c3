#pragma once

#include <cstdint>

#include "iterate/method.h"
#include "network/edge_weights.h"
#include "wbary/network/communicator.h"

namespace wbary {

/// How the agents of a graph exchange their signals.
struct Mixing {
  Signal signal = Signal::kLogMass;
  std::size_t block = 0;  ///< Coordinates that move in a round; 0 for all.
  bool greedy = false;    ///< Each edge chooses its block, which is otherwise drawn.
  int gossip = 1;         ///< Exchanges a round; 0 picks them from the spectrum.
  double link_failure = 0;
  int bits = 0;  ///< Of each value that is sent; 0 for all 64.
  std::uint64_t seed = 0;
  int threads = 1;
  bool sums_only = false;           ///< Nothing is mixed, since the model needs exact sums.
  bool logarithmic_levels = false;  ///< See `Quantizer`.

  /// Whether it works edge by edge, so that no mean can stand in for the edges.
  bool needs_edges() const { return greedy || signal == Signal::kMass || link_failure > 0; }
  bool uses_mean(const Graph& graph) const;
};

/// What follows from a graph's spectrum. A mean needs none of it.
struct GraphSpectrum {
  EdgeWeights weights;
  double even_gap = 1;  ///< What the gap would be if all agents weighed the same.
  int exchanges = 1;    ///< In a round.
};

/// Collective. The root alone works it out.
GraphSpectrum graph_spectrum(const Graph& graph, ConstValues masses, const Mixing& mixing,
                             const Communicator& comm);

}  // namespace wbary
