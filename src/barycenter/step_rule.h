#pragma once

#include <vector>

#include "barycenter/setup.h"
#include "network/spectrum.h"

namespace wbary {

/// The edge weights c of the direction d_k = -(1 / μ_k) Σ_l c_kl (s_k - s_l), where s is log q
/// under scaled steps and q under Lipschitz steps.
struct StepRule {
  std::vector<double> edge_weights;
  double gap = 1;  ///< λ₂ / λmax of that map.
};

/// c_kl = μ_k μ_l / max(M_k, M_l), where M_k sums μ over k and its neighbours, scaled so that the
/// map's largest eigenvalue is 1.
StepRule scaled_steps(const Graph& graph, ConstValues masses);

/// The paper's constant step 1 / L on the plain Laplacian W, with L = λmax(W) / min μ.
StepRule lipschitz_steps(const Graph& graph, ConstValues masses);

}  // namespace wbary
