#include "network/mixing.h"

#include <algorithm>
#include <cmath>

#include "network/root.h"

namespace wbary {

// A block's mean has no `base`, so it is used only where edges would be too many.
bool Mixing::uses_mean(const Graph& graph) const {
  const std::size_t few = block > 0 ? 32 : 1;
  return !needs_edges() && (graph.is_tree() || (graph.is_complete() && graph.size() > few));
}

GraphSpectrum graph_spectrum(const Graph& graph, ConstValues masses, const Mixing& mixing,
                             const Communicator& comm) {
  GraphSpectrum found;
  if (mixing.sums_only || mixing.uses_mean(graph)) return found;
  std::vector<double> figures;
  on_root(comm, [&] {
    const auto weigh = graph.is_directed()              ? weights_for_arcs
                       : mixing.signal == Signal::kMass ? weights_for_masses
                                                        : weights_for_logs;
    found.weights = weigh(graph, masses);
    const double gap = found.weights.gap;
    const auto [lightest, heaviest] = std::ranges::minmax(masses);
    const bool even = lightest == heaviest || graph.is_complete() || mixing.signal == Signal::kMass;
    const std::vector<double> equal(graph.size(), 1 / static_cast<double>(graph.size()));
    const double by_gap = std::min(64.0, std::round(1 / std::sqrt(gap)));
    figures = {gap, even ? gap : weigh(graph, equal).gap,
               graph.is_directed()  ? std::max(mixing.gossip, found.weights.exchanges)
               : mixing.gossip == 0 ? by_gap
                                    : mixing.gossip};
  });
  comm.broadcast(figures);
  comm.broadcast(found.weights.values);
  found.weights.gap = figures[0];
  found.even_gap = figures[1];
  found.exchanges = static_cast<int>(figures[2]);
  return found;
}

}  // namespace wbary
