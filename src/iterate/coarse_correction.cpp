#include "iterate/coarse_correction.h"

#include <algorithm>
#include <cmath>

#include "base/vector_ops.h"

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

}  // namespace

CoarseCorrection::CoarseCorrection(const SeparableCost& lattice, const LocalAgents& local,
                                   double reg, double stiffness, double share)
    : CoarseCorrection(lattice, local, reg, stiffness, share, nodes_of(lattice, reg)) {}

CoarseCorrection::CoarseCorrection(const SeparableCost& lattice, const LocalAgents& local,
                                   double reg, double stiffness, double share,
                                   const std::vector<std::size_t>& nodes)
    : local_(local),
      map_(AxisMap::between_nodes, lattice.shape, nodes, lattice.slab(local.part())),
      diffusion_(nodes, rates_of(lattice, reg, nodes), std::max(shift_of(lattice, reg), stiffness),
                 lattice.wraps),
      coarse_(local.threads(), Grid{nodes, {}}.size()),
      scratch_(local.threads(), std::max(map_.scratch_size(), diffusion_.scratch_size())),
      first_node_(map_.coarse_box()[0].first * (coarse_.width() / nodes[0])),
      cells_(static_cast<double>(lattice.size())),
      share_(share) {}

Values CoarseCorrection::gather(GridMap::Supply cells, std::size_t thread) const {
  if (local_.ranks().size() > 1) std::ranges::fill(coarse_[thread], 0);
  map_.gather(cells, own_nodes(thread), scratch_[thread]);
  local_.ranks().sum(coarse_[thread]);
  return coarse_[thread];
}

void CoarseCorrection::set_density(ConstValues reference, double floor) {
  const auto lifted = [&](std::size_t first, Values piece) {
    std::ranges::transform(reference.subspan(first, piece.size()), piece.begin(),
                           [lift = floor / cells_](double mass) { return mass + lift; });
    return piece;
  };
  diffusion_.set_density(gather(lifted, 0), scratch_[0]);
}

void CoarseCorrection::make_signal(ConstValues log_q, ConstValues reference, Values signal,
                                   std::size_t thread) const {
  const auto excess = [&](std::size_t first, Values piece) {
    vec::exp_minus(log_q.subspan(first, piece.size()), reference.subspan(first), piece);
    return piece;
  };
  add_to(log_q, excess, signal, thread);
}

void CoarseCorrection::correct(ConstValues change, ConstValues reference, Values signal,
                               std::size_t thread) const {
  const auto excess = [&](std::size_t first, Values piece) {
    for (std::size_t k = 0; k < piece.size(); ++k)
      piece[k] = change[first + k] * reference[first + k];
    return piece;
  };
  add_to(change, excess, signal, thread);
}

void CoarseCorrection::add_to(ConstValues base, GridMap::Supply excess, Values signal,
                              std::size_t thread) const {
  diffusion_.solve(gather(excess, thread), scratch_[thread]);
  map_.spread(
      own_nodes(thread),
      [&](std::size_t first, ConstValues piece) {
        vec::combine(share_, piece, 1, base.subspan(first), signal.subspan(first));
      },
      scratch_[thread]);
}

}  // namespace wbary
