#include "barycenter/step_rule.h"

#include <algorithm>

namespace wbary {

StepRule scaled_steps(const Graph& graph, ConstValues masses) {
  std::vector<double> around(masses.begin(), masses.end());
  for (const auto [a, b] : graph.edges()) {
    around[a] += masses[b];
    around[b] += masses[a];
  }
  StepRule rule;
  for (const auto [a, b] : graph.edges())
    rule.edge_weights.push_back(masses[a] * masses[b] / std::max(around[a], around[b]));
  // On a complete graph the map subtracts the weighted mean: every non-zero eigenvalue is 1.
  if (graph.is_complete()) return rule;
  const Spectrum spectrum = laplacian_spectrum(graph, rule.edge_weights, masses);
  for (double& weight : rule.edge_weights) weight /= spectrum.largest;
  rule.gap = spectrum.gap();
  return rule;
}

StepRule lipschitz_steps(const Graph& graph, ConstValues masses) {
  StepRule rule{std::vector<double>(graph.edges().size(), 1)};
  const Spectrum spectrum =
      laplacian_spectrum(graph, rule.edge_weights, std::vector<double>(graph.size(), 1));
  std::ranges::fill(rule.edge_weights, std::ranges::min(masses) / spectrum.largest);
  rule.gap = spectrum.gap();
  return rule;
}

}  // namespace wbary
