#pragma once

#include <vector>

#include "base/buffer.h"
#include "wbary/network/graph.h"

namespace wbary {

/// The c of the direction d_k = -(1 / μ_k) Σ_l c_kl (s_k - s_l), in the order of the graph's edges.
struct EdgeWeights {
  std::vector<double> values;
  double gap = 1;  ///< λ₂ / λmax of that map.
};

/// For s = log q: c_kl = μ_k μ_l / max(M_k, M_l), where M_k sums μ over k and its neighbours,
/// scaled so that the map's largest eigenvalue is 1.
EdgeWeights weights_for_logs(const Graph& graph, ConstValues masses);

/// For s = q: the paper's constant step 1 / L on the plain Laplacian W, with L = λmax(W) / min μ.
EdgeWeights weights_for_masses(const Graph& graph, ConstValues masses);

}  // namespace wbary
