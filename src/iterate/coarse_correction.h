#pragma once

#include <memory>

#include "geometry/grid/grid_map.h"
#include "geometry/grid/separable.h"
#include "iterate/local_agents.h"

namespace wbary {

class Sampling;

/// A step on log q corrects a wave of frequency ω in the dual only by the share 1 - exp(-γ ω² / 2).
/// For long waves the Hessian is about G = -(γ / 2) ∇·(q ∇), which can be inverted on fewer nodes,
/// from which R interpolates:
///     signal = log q + β R G⁻¹ Rᵀ (q - reference).
/// The map is linear and the same for all agents, so mixing the signals keeps the constraint.
class CoarseCorrection {
 public:
  /// β. It is well below 1 because G is the Hessian of a plan that does not stretch its measure.
  static constexpr double kShare = 0.43;

  virtual ~CoarseCorrection() = default;

  /// Builds G on `reference` with a floor, since the Hessian of a nearly empty region is far from
  /// constant. `floor` is the mass that it adds.
  void set_density(ConstValues reference, double floor);
  void make_signal(ConstValues log_q, ConstValues reference, Values signal,
                   std::size_t thread) const;
  /// The same for a small change of log q, around `reference`.
  void correct(ConstValues change, ConstValues reference, Values signal, std::size_t thread) const;

 protected:
  CoarseCorrection(std::size_t points, double share)
      : points_(static_cast<double>(points)), share_(share) {}

  virtual void take_density(GridMap::Supply density) = 0;
  /// Delivers R G⁻¹ Rᵀ excess.
  virtual void invert(GridMap::Supply excess, GridMap::Deliver deliver,
                      std::size_t thread) const = 0;

 private:
  void add_to(ConstValues base, GridMap::Supply excess, Values signal, std::size_t thread) const;

  double points_;
  double share_;
};

/// On a coarse grid. It refers to `local`. If ranks share the agent, all of them make each call. G
/// gains `stiffness` times q, for an objective in which even a constant changes the estimate.
std::unique_ptr<CoarseCorrection> grid_correction(const SeparableCost& lattice,
                                                  const LocalAgents& local, double reg,
                                                  double stiffness = 0,
                                                  double share = CoarseCorrection::kShare);

/// The same for a level of any points, on a sparser sample of them. Null if there is none.
std::unique_ptr<CoarseCorrection> sample_correction(const Sampling& sampling, std::size_t level,
                                                    const LocalAgents& local, double reg,
                                                    double stiffness);

}  // namespace wbary
