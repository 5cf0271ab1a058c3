#include "network/edge_weights.h"

#include <algorithm>

#include "network/spectrum.h"

namespace wbary {

EdgeWeights weights_for_logs(const Graph& graph, ConstValues masses) {
  std::vector<double> around(masses.begin(), masses.end());
  for (const auto [a, b] : graph.edges()) {
    around[a] += masses[b];
    around[b] += masses[a];
  }
  EdgeWeights weights;
  for (const auto [a, b] : graph.edges())
    weights.values.push_back(masses[a] * masses[b] / std::max(around[a], around[b]));
  // On a complete graph the map subtracts the weighted mean: every non-zero eigenvalue is 1.
  if (graph.is_complete()) return weights;
  const Spectrum spectrum = laplacian_spectrum(graph, weights.values, masses);
  for (double& weight : weights.values) weight /= spectrum.largest;
  weights.gap = spectrum.gap();
  return weights;
}

EdgeWeights weights_for_masses(const Graph& graph, ConstValues masses) {
  EdgeWeights weights{std::vector<double>(graph.edges().size(), 1)};
  const Spectrum spectrum =
      laplacian_spectrum(graph, weights.values, std::vector<double>(graph.size(), 1));
  std::ranges::fill(weights.values, std::ranges::min(masses) / spectrum.largest);
  weights.gap = spectrum.gap();
  return weights;
}

}  // namespace wbary
