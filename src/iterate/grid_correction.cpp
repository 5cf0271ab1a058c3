#include <algorithm>
#include <cmath>

#include "geometry/grid/diffusion.h"
#include "iterate/coarse_correction.h"

namespace wbary {
namespace {

/// Nodes lie this many standard deviations of the kernel apart, and at least so many cells.
constexpr double kDeviations = 2.5;
constexpr double kLeastCells = 4;

std::vector<std::size_t> nodes_of(const SeparableCost& lattice, double reg) {
  std::vector<std::size_t> nodes;
  for (std::size_t axis = 0; axis < lattice.shape.size(); ++axis) {
    const double apart =
        std::max(kLeastCells, kDeviations * std::sqrt(reg / 2 / lattice.step_costs[axis]));
    nodes.push_back(1 + static_cast<std::size_t>(
                            std::ceil(static_cast<double>(lattice.shape[axis] - 1) / apart)));
  }
  return nodes;
}

/// The cost of crossing an axis.
double span_of(const SeparableCost& lattice, std::size_t axis) {
  const auto gaps = static_cast<double>(lattice.shape[axis] - 1);
  return lattice.step_costs[axis] * gaps * gaps;
}

std::vector<double> rates_of(const SeparableCost& lattice, double reg,
                             const std::vector<std::size_t>& nodes) {
  std::vector<double> rates;
  for (std::size_t axis = 0; axis < nodes.size(); ++axis) {
    const auto gaps = static_cast<double>(nodes[axis] - 1);
    rates.push_back(reg / 2 * gaps * gaps / span_of(lattice, axis));
  }
  return rates;
}

/// Constants, which cost nothing, are treated as the longest wave.
double shift_of(const SeparableCost& lattice, double reg) {
  double longest = 0;
  for (std::size_t axis = 0; axis < lattice.shape.size(); ++axis)
    longest = std::max(longest, span_of(lattice, axis));
  return reg / 2 / longest;
}

class GridCorrection final : public CoarseCorrection {
 public:
  GridCorrection(const SeparableCost& lattice, const LocalAgents& local, double reg,
                 double stiffness, double share, const std::vector<std::size_t>& nodes)
      : CoarseCorrection(lattice.size(), share),
        local_(local),
        map_(AxisMap::between_nodes, lattice.shape, nodes, lattice.slab(local.part())),
        diffusion_(nodes, rates_of(lattice, reg, nodes),
                   std::max(shift_of(lattice, reg), stiffness), lattice.wraps),
        coarse_(local.threads(), Grid{nodes, {}}.size()),
        scratch_(local.threads(), std::max(map_.scratch_size(), diffusion_.scratch_size())),
        first_node_(map_.coarse_box()[0].first * (coarse_.width() / nodes[0])) {}

 private:
  void take_density(GridMap::Supply density) override {
    diffusion_.set_density(gather(density, 0), scratch_[0]);
  }

  void invert(GridMap::Supply excess, GridMap::Deliver deliver, std::size_t thread) const override {
    diffusion_.solve(gather(excess, thread), scratch_[thread]);
    map_.spread(own_nodes(thread), deliver, scratch_[thread]);
  }

  /// The nodes that this rank's cells touch.
  Values own_nodes(std::size_t thread) const {
    return coarse_[thread].subspan(first_node_, map_.coarse_size());
  }

  /// Rᵀ of all ranks' cells.
  Values gather(GridMap::Supply cells, std::size_t thread) const {
    if (local_.ranks().size() > 1) std::ranges::fill(coarse_[thread], 0);
    map_.gather(cells, own_nodes(thread), scratch_[thread]);
    local_.ranks().sum(coarse_[thread]);
    return coarse_[thread];
  }

  const LocalAgents& local_;
  GridMap map_;
  Diffusion diffusion_;
  Rows coarse_;
  Rows scratch_;
  std::size_t first_node_;
};

}  // namespace

std::unique_ptr<CoarseCorrection> grid_correction(const SeparableCost& lattice,
                                                  const LocalAgents& local, double reg,
                                                  double stiffness, double share) {
  return std::make_unique<GridCorrection>(lattice, local, reg, stiffness, share,
                                          nodes_of(lattice, reg));
}

}  // namespace wbary
