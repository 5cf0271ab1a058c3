#include "network/edge_weights.h"

#include <algorithm>
#include <cmath>

#include "base/random.h"
#include "base/refuse.h"
#include "network/spectrum.h"
#include "network/topology.h"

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

namespace {

constexpr int kMostExchanges = 100000;

struct Flows {
  Flows(const Graph& graph, ConstValues weights) : in(graph.size()), out(graph.size()) {
    for (std::size_t arc = 0; arc < weights.size(); ++arc) {
      out[graph.edges()[arc].a] += weights[arc];
      in[graph.edges()[arc].b] += weights[arc];
    }
  }
  std::vector<double> in, out;
};

/// Osborne's iteration evens out the flows. What it leaves over goes to agent 0 and back along
/// shortest paths, which balances every agent exactly.
std::vector<double> circulation(const Graph& graph, ConstValues masses) {
  const std::vector<Edge>& arcs = graph.edges();
  std::vector<double> weights(arcs.size());
  std::ranges::transform(arcs, weights.begin(),
                         [&](Edge arc) { return std::min(masses[arc.a], masses[arc.b]); });
  for (int sweep = 0; sweep < 200; ++sweep) {
    const Flows flows(graph, weights);
    for (std::size_t arc = 0; arc < arcs.size(); ++arc) {
      const auto [a, b] = arcs[arc];
      weights[arc] *= std::pow(flows.in[a] / flows.out[a] * flows.out[b] / flows.in[b], 0.25);
    }
  }
  const Flows flows(graph, weights);
  for (const bool inwards : {true, false}) {
    std::vector<double> load(graph.size());
    const Paths paths(graph.size(), arcs, inwards);
    for (std::size_t place = graph.size(); place-- > 1;) {
      const std::size_t agent = paths.order[place];
      const double excess = flows.in[agent] - flows.out[agent];
      const std::size_t arc = paths.arc_of[agent];
      load[agent] += std::max(0.0, inwards ? excess : -excess);
      weights[arc] += load[agent];
      load[inwards ? arcs[arc].b : arcs[arc].a] += load[agent];
    }
  }
  return weights;
}

/// Takes the mean out of x and scales it to a norm of 1. Returns the norm that it had.
double normalize(std::vector<double>& x, ConstValues masses) {
  double mean = 0;
  double square = 0;
  for (std::size_t k = 0; k < x.size(); ++k) mean += masses[k] * x[k];
  for (std::size_t k = 0; k < x.size(); ++k) square += masses[k] * (x[k] - mean) * (x[k] - mean);
  for (double& value : x) value = square > 0 ? (value - mean) / std::sqrt(square) : 0;
  return std::sqrt(square);
}

}  // namespace

EdgeWeights weights_for_arcs(const Graph& graph, ConstValues masses) {
  EdgeWeights weights{circulation(graph, masses)};
  const Flows flows(graph, weights.values);
  double busiest = 0;
  for (std::size_t k = 0; k < graph.size(); ++k)
    busiest = std::max(busiest, flows.in[k] / masses[k]);
  for (double& weight : weights.values) weight /= 2 * busiest;

  // The power method: each fall by the remainder leaves more of the slowest disagreement alone.
  Random random(0, Stream::kSpectrum);
  std::vector<double> x(graph.size());
  for (std::size_t k = 0; k < x.size(); ++k) x[k] = (random.uniform() - 0.5) / std::sqrt(masses[k]);
  normalize(x, masses);
  for (int fall = 0; fall < 8; ++fall) {
    int count = 0;
    for (double left = 1; left > kDirectedRemainder; ++count) {
      if (count == kMostExchanges)
        refuse("the directed graph would need over {} exchanges a round; add links", count);
      const std::vector<double> before = x;
      for (std::size_t arc = 0; arc < weights.values.size(); ++arc) {
        const auto [a, b] = graph.edges()[arc];
        x[b] += weights.values[arc] / masses[b] * (before[a] - before[b]);
      }
      left *= normalize(x, masses);
    }
    weights.exchanges = std::max(weights.exchanges, count);
  }
  weights.gap = 1 - std::pow(kDirectedRemainder, 1.0 / weights.exchanges);
  return weights;
}

}  // namespace wbary
