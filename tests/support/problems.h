#pragma once

#include <cmath>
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

/// Smooth bumps with empty regions around them, on a grid of any shape.
inline Sample bumps(std::size_t agents, const Grid& grid, unsigned seed = 1) {
  Sample sample(agents, seed, grid);
  Dice dice(seed);
  for (Vector& measure : sample.measures) {
    const Vector centre = dice.reals(grid.shape.size(), 0.3, 0.7);
    const Vector radius = dice.reals(grid.shape.size(), 0.2, 0.4);
    for (std::size_t cell = 0; cell < measure.size(); ++cell) {
      double height = 1;
      for (std::size_t axis = grid.shape.size(), rest = cell; axis-- > 0;
           rest /= grid.shape[axis]) {
        const double x =
            static_cast<double>(rest % grid.shape[axis]) / static_cast<double>(grid.shape[axis]);
        height -= std::pow((x - centre[axis]) / radius[axis], 2);
      }
      measure[cell] = std::max(height, 0.0);
    }
  }
  return sample;
}

/// One set of options for each way through the loop, at the given regularization.
inline std::vector<BarycenterOptions> scaled_variants(double reg) {
  std::vector<BarycenterOptions> all(10);
  all[1].method = BarycenterMethod::kIbp;
  all[2].block.fraction = 0.3;
  all[3].block.fraction = 0.3;
  all[3].method = BarycenterMethod::kApdrcd;
  all[4].network.link_failure = 0.3;
  all[5].network.gossip = 5;
  all[6].block.count = 1;
  all[7] = all[3];
  all[7].network.gossip = 2;
  all[8].steps = all[9].steps = Steps::kScaled;
  all[9].network.gossip = 5;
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
  all.emplace_back().accuracy.epsilon = 1e-3;
  return all;
}

}  // namespace wbary::test
