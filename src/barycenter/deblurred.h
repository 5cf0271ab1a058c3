// A regularized barycenter q is about the sharp one s, blurred once by the kernel: q = B s, where
// B = Kᵀ diag(1 / K 1). Richardson and Lucy's iteration undoes that.
#pragma once

#include <vector>

#include "geometry/sparse/onward.h"
#include "objective/certificate.h"

namespace wbary {

/// If ranks share the geometry, all of them make each call, and vectors are this rank's part.
class Deblurred {
 public:
  /// The atoms of `own` are its points, and `kernel` is its own at `reg`. `allowed` is as in a
  /// BarycenterProblem.
  Deblurred(const Geometry& own, const Kernel& kernel, double reg, ConstValues blurred,
            ConstValues allowed, Workspace& work);

  const std::vector<double>& sharp() const { return sharp_; }

  /// The last step is a plan from q to s. On a separable grid, or with sparse kernels, this bounds
  /// the cost of following an agent's `plan` onto q by that one. Elsewhere it is infinite.
  double cost_after(const Agent& agent, const Kernel& kernel, const RoundedPlan& plan,
                    Workspace& work) const;

 private:
  /// Along one axis of a grid, in cells.
  struct Onward {
    std::vector<double> means;  ///< Of where each point's mass goes.
    double mean = 0;            ///< These two are of all the mass.
    double square = 0;
  };

  std::vector<double> sharp_;
  std::vector<Onward> onward_;  ///< Under the squared distance, if no axis wraps around.
  std::optional<OnwardPlan> sparse_;
  double own_cost_ = kInfinity;  ///< On any other separable grid.
};

}  // namespace wbary
