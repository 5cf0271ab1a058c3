#pragma once

#include <optional>

#include "geometry/grid/diffusion.h"
#include "geometry/grid/move.h"
#include "geometry/grid/separable.h"

namespace wbary {

/// A step on log q corrects a wave of frequency ω in the dual only by the share 1 - exp(-γ ω² / 2).
/// For long waves the Hessian is about G = -(γ / 2) ∇·(q ∇), which a coarse grid R can invert:
///     signal = log q + β R G⁻¹ Rᵀ (q - reference).
/// The map is linear and the same for all agents, so mixing the signals keeps the constraint.
class CoarseCorrection {
 public:
  /// β. It is well below 1 because G is the Hessian of a plan that does not stretch its measure.
  static constexpr double kShare = 0.43;
  /// This saves rounds for a balanced barycenter on a large grid, but costs some on small images.
  static constexpr double kShareOnLargeGrids = 0.6;

  /// This rank holds the cells `part`. All of the agent's ranks make each call. It refers to
  /// `agent_ranks`. G gains `stiffness` times q, for an objective in which even a constant changes
  /// the estimate.
  CoarseCorrection(const SeparableCost& lattice, Range part, const AgentRanks& agent_ranks,
                   double reg, std::size_t threads, double stiffness = 0, double share = kShare);

  /// Builds G on `reference` with a floor, since the Hessian of a nearly empty region is far from
  /// constant. `floor` is the mass that it adds.
  void set_density(ConstValues reference, double floor);
  void make_signal(ConstValues log_q, ConstValues reference, Values signal,
                   std::size_t thread) const;
  /// The same for a small change of log q, around `reference`.
  void correct(ConstValues change, ConstValues reference, Values signal, std::size_t thread) const;

  /// The first half of `make_signal` is these two: β G⁻¹ Rᵀ `cells`, on the nodes that this rank's
  /// cells touch. If the agent `is_shared`, its ranks' nodes travel in between. The first returns
  /// Rᵀ of this rank's cells alone, which lasts until the second.
  ConstValues gather(GridMap::Supply cells, std::size_t thread) const;
  void solve_on_nodes(Values nodes, std::size_t thread) const;
  /// Between them, if the caller wants to know when that is over.
  void wait_for_nodes() const;
  bool is_shared() const { return to_all_.has_value(); }
  /// R, from those nodes.
  const GridMap& map() const { return map_; }
  Values scratch(std::size_t thread) const { return scratch_[thread]; }

 private:
  CoarseCorrection(const SeparableCost& lattice, Range part, const AgentRanks& agent_ranks,
                   double reg, std::size_t threads, double stiffness, double share,
                   const std::vector<std::size_t>& nodes);

  /// The nodes that this rank's cells touch.
  Values own_nodes(std::size_t thread) const {
    return coarse_[thread].subspan(first_node_, map_.coarse_size());
  }
  /// After `gather`: Rᵀ of all ranks' cells.
  Values gathered(std::size_t thread) const;
  /// signal = base + β R G⁻¹ of that.
  void add_to(ConstValues base, Values signal, std::size_t thread) const;

  GridMap map_;
  Diffusion diffusion_;
  Rows coarse_;
  Rows scratch_;
  std::size_t first_node_;
  double cells_;
  double share_;
  std::optional<Move> to_all_;  ///< From each rank's nodes to all of them, on every rank.
  Rows mailboxes_;
};

}  // namespace wbary
