#pragma once

#include <vector>

#include "base/buffer.h"
#include "wbary/network/graph.h"

namespace wbary {

/// The c of the direction d_k = -(1 / μ_k) Σ_l c_kl (s_k - s_l), in the order of the graph's edges.
struct EdgeWeights {
  std::vector<double> values;
  double gap = 1;     ///< λ₂ / λmax of that map.
  int exchanges = 0;  ///< On a directed graph, how many a round needs.
};

/// For s = log q: c_kl = μ_k μ_l / max(M_k, M_l), where M_k sums μ over k and its neighbours,
/// scaled so that the map's largest eigenvalue is 1.
EdgeWeights weights_for_logs(const Graph& graph, ConstValues masses);

/// For s = q: the paper's constant step 1 / L on the plain Laplacian W, with L = λmax(W) / min μ.
EdgeWeights weights_for_masses(const Graph& graph, ConstValues masses);

/// For s = log q along arcs. Each agent's arcs in weigh as much as its arcs out, which keeps the
/// constraint. The map's eigenvalues are then complex, which no extrapolation bears, so a round
/// repeats it until at most `kDirectedRemainder` of any disagreement is left. `gap` is the share
/// that one exchange removes of the slowest.
EdgeWeights weights_for_arcs(const Graph& graph, ConstValues masses);
inline constexpr double kDirectedRemainder = 0.2;

}  // namespace wbary
