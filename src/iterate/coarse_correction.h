#pragma once

#include "geometry/grid/diffusion.h"
#include "geometry/grid/separable.h"
#include "iterate/local_agents.h"

namespace wbary {

/// A step on log q corrects a wave of frequency ω in the dual only by the share 1 - exp(-γ ω² / 2).
/// For long waves the Hessian is about G = -(γ / 2) ∇·(q ∇), which a coarse grid R can invert:
///     signal = log q + β R G⁻¹ Rᵀ (q - reference).
/// The map is linear and the same for all agents, so mixing the signals keeps the constraint.
class CoarseCorrection {
 public:
  /// β. It is well below 1 because G is the Hessian of a plan that does not stretch its measure.
  static constexpr double kShare = 0.43;

  /// It refers to `local`. If ranks share the agent, all of them make each call. G gains
  /// `stiffness` times q, for an objective in which even a constant changes the estimate.
  CoarseCorrection(const SeparableCost& lattice, const LocalAgents& local, double reg,
                   double stiffness = 0, double share = kShare);

  /// Builds G on `reference` with a floor, since the Hessian of a nearly empty region is far from
  /// constant. `floor` is the mass that it adds.
  void set_density(ConstValues reference, double floor);
  void make_signal(ConstValues log_q, ConstValues reference, Values signal,
                   std::size_t thread) const;
  /// The same for a small change of log q, around `reference`.
  void correct(ConstValues change, ConstValues reference, Values signal, std::size_t thread) const;

 private:
  CoarseCorrection(const SeparableCost& lattice, const LocalAgents& local, double reg,
                   double stiffness, double share, const std::vector<std::size_t>& nodes);

  /// The nodes that this rank's cells touch.
  Values own_nodes(std::size_t thread) const {
    return coarse_[thread].subspan(first_node_, map_.coarse_size());
  }
  /// Rᵀ of all ranks' cells.
  Values gather(GridMap::Supply cells, std::size_t thread) const;
  /// signal = base + β R G⁻¹ Rᵀ excess
  void add_to(ConstValues base, GridMap::Supply excess, Values signal, std::size_t thread) const;

  const LocalAgents& local_;
  GridMap map_;
  Diffusion diffusion_;
  Rows coarse_;
  Rows scratch_;
  std::size_t first_node_;
  double cells_;
  double share_;
};

}  // namespace wbary
