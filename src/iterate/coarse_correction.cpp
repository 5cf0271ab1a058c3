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

CoarseCorrection::CoarseCorrection(const SeparableCost& lattice, Range part,
                                   const AgentRanks& agent_ranks, double reg, std::size_t threads,
                                   double stiffness, double share)
    : CoarseCorrection(lattice, part, agent_ranks, reg, threads, stiffness, share,
                       nodes_of(lattice, reg)) {}

CoarseCorrection::CoarseCorrection(const SeparableCost& lattice, Range part,
                                   const AgentRanks& agent_ranks, double reg, std::size_t threads,
                                   double stiffness, double share,
                                   const std::vector<std::size_t>& nodes)
    : map_(AxisMap::between_nodes, lattice.shape, nodes, lattice.slab(part)),
      diffusion_(nodes, rates_of(lattice, reg, nodes), std::max(shift_of(lattice, reg), stiffness),
                 lattice.wraps),
      coarse_(threads, Grid{nodes, {}}.size()),
      scratch_(threads, std::max(map_.scratch_size(), diffusion_.scratch_size())),
      first_node_(map_.coarse_box()[0].first * (coarse_.width() / nodes[0])),
      cells_(static_cast<double>(lattice.size())),
      share_(share) {
  if (agent_ranks.size() == 1) return;
  to_all_.emplace(agent_ranks, map_.coarse_box(), SeparableCost{nodes}.whole());
  mailboxes_ = Rows(2, to_all_->traffic());
}

ConstValues CoarseCorrection::gather(GridMap::Supply cells, std::size_t thread) const {
  map_.gather(cells, own_nodes(thread), scratch_[thread]);
  if (to_all_) {
    to_all_->pack(own_nodes(thread).data(), mailboxes_[0].data());
    to_all_->start(mailboxes_[0].data(), mailboxes_[1].data());
  }
  return own_nodes(thread);
}

void CoarseCorrection::wait_for_nodes() const {
  if (to_all_) to_all_->finish();
}

Values CoarseCorrection::gathered(std::size_t thread) const {
  wait_for_nodes();
  if (to_all_) to_all_->unpack(mailboxes_[1].data(), coarse_[thread].data());
  return coarse_[thread];
}

void CoarseCorrection::set_density(ConstValues reference, double floor) {
  const auto lifted = [&](std::size_t first, Values piece) {
    std::ranges::transform(reference.subspan(first, piece.size()), piece.begin(),
                           [lift = floor / cells_](double mass) { return mass + lift; });
    return piece;
  };
  gather(lifted, 0);
  diffusion_.set_density(gathered(0), scratch_[0]);
}

void CoarseCorrection::make_signal(ConstValues log_q, ConstValues reference, Values signal,
                                   std::size_t thread) const {
  const auto excess = [&](std::size_t first, Values piece) {
    vec::exp_minus(log_q.subspan(first, piece.size()), reference.subspan(first), piece);
    return piece;
  };
  gather(excess, thread);
  add_to(log_q, signal, thread);
}

void CoarseCorrection::solve_on_nodes(Values nodes, std::size_t thread) const {
  diffusion_.solve(gathered(thread), scratch_[thread]);
  vec::scale(share_, own_nodes(thread), nodes);
}

void CoarseCorrection::correct(ConstValues change, ConstValues reference, Values signal,
                               std::size_t thread) const {
  const auto excess = [&](std::size_t first, Values piece) {
    for (std::size_t k = 0; k < piece.size(); ++k)
      piece[k] = change[first + k] * reference[first + k];
    return piece;
  };
  gather(excess, thread);
  add_to(change, signal, thread);
}

void CoarseCorrection::add_to(ConstValues base, Values signal, std::size_t thread) const {
  diffusion_.solve(gathered(thread), scratch_[thread]);
  map_.spread(
      own_nodes(thread),
      [&](std::size_t first, ConstValues piece) {
        vec::combine(share_, piece, 1, base.subspan(first), signal.subspan(first));
      },
      scratch_[thread]);
}

}  // namespace wbary
