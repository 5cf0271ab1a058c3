#pragma once

#include <string>
#include <vector>

#include "support/reference.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary::test {

/// Random measures with uneven weights on a small non-square grid.
struct Sample {
  explicit Sample(std::size_t agents, unsigned seed = 1, Grid cells = Grid::unit({5, 7}))
      : grid(std::move(cells)) {
    Dice dice(seed);
    weights = dice.reals(agents, 1, 4);
    for (std::size_t k = 0; k < agents; ++k) measures.push_back(dice.measure(grid.size(), 0.6));
  }

  /// The part of the problem that one rank holds.
  BarycenterProblem problem(const std::string& topology, const Communicator& comm = {}) const {
    BarycenterProblem part{make_graph(topology, measures.size()), weights, {}, {}};
    part.hosts = place_agents(part.graph, comm.size());
    const GeometryPtr geometry = grid_geometry(grid);
    for (std::size_t k = 0; k < measures.size(); ++k) {
      if (part.hosts[k] == comm.rank()) part.agents.push_back({measures[k], geometry});
    }
    return part;
  }

  Vector reference(double reg) const {
    return bregman_barycenter({measures.size(), grid_costs(grid, Metric::kSquaredEuclidean)},
                              measures, weights, reg);
  }

  Grid grid;
  Vector weights;
  Table measures;
};

/// One set of options for each way through the loop, at the given regularization.
inline std::vector<BarycenterOptions> scaled_variants(double reg) {
  std::vector<BarycenterOptions> all(8);
  all[1].method = BarycenterMethod::kIbp;
  all[2].block.fraction = 0.3;
  all[3].block.fraction = 0.3;
  all[3].method = BarycenterMethod::kApdrcd;
  all[4].network.link_failure = 0.3;
  all[5].network.gossip = 5;
  all[6].block.count = 1;
  all[7] = all[3];
  all[7].network.gossip = 2;
  for (BarycenterOptions& options : all) options.accuracy = {reg, {}, 1e-9, {}};
  return all;
}

/// Those, and the Lipschitz and epsilon forms.
inline std::vector<BarycenterOptions> all_variants(double reg) {
  std::vector<BarycenterOptions> all = scaled_variants(reg);
  for (const std::size_t model : {0, 2, 3}) {
    BarycenterOptions options = all[model];
    options.steps = Steps::kLipschitz;
    options.accuracy.tol = 1e-3;
    all.push_back(options);
    options.accuracy = {{}, 2e-2, 1e-6, {}};
    all.push_back(options);
    options.steps = Steps::kScaled;
    options.accuracy.epsilon = 1e-3;
    all.push_back(options);
  }
  return all;
}

}  // namespace wbary::test
