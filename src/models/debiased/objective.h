#pragma once

#include "models/balanced/objective.h"
#include "objective/barycenter_objective.h"
#include "objective/marginals.h"

namespace wbary {

/// Janati, Cuturi and Gramfort's barycenter under the Sinkhorn divergence. Each agent keeps a
/// second vector b, and its dual is u = v + b under the constraint Σ w_k v_k = 0. At the solution
/// all b are equal, and the barycenter is also s = exp(b) K exp(b).
///
/// Its vectors have two halves: the points are (v, b) and the estimates (q, s). It is a saddle
/// point and has no value to descend, so a residual is watched instead.
class Debiased final : public BarycenterObjective, private Mixer, private DualSpace {
 public:
  explicit Debiased(const ObjectiveParts& parts);

  Layout layout() const override {
    const Layout plain = marginals_.layout();
    return {local_, plain.lattice, 0, true, plain.sampling, &plain.local, plain.anchors};
  }
  DualSpace& duals() override { return *this; }
  void pose(const Stage& stage) override;
  void evaluate(AgentVectors points, bool with_values) override;
  const Rows& log_estimates() const override { return logs_; }
  const Rows& log_masses() const override { return marginals_.logs(); }
  ConstValues aim(std::size_t slot) const override { return aims_[slot]; }
  Value value(std::size_t slot) const override;
  Mixer& mixer() override { return *this; }

  /// The largest L1 distance from a q_k or an s_k to the barycenter.
  double error(AgentVectors estimates) override;
  ConstValues consensus() const override { return balanced_.consensus(); }
  std::optional<ConstValues> constraint_excess(AgentVectors points, double tol) override {
    return balanced_.constraint_excess(
        [&](std::size_t slot, Values /*spare*/) {
          return points(slot, mixed_[slot]).first(points_);
        },
        tol);
  }
  /// The bounds are those of the plain barycenter, whose unregularized problem is the same.
  Enclosure certify(AgentVectors points) override;

  std::vector<double> take_barycenter() override { return balanced_.take_barycenter(); }
  const std::vector<double>& costs() const override { return balanced_.costs(); }
  double forbidden_mass() const override { return balanced_.forbidden_mass(); }
  void dual(std::size_t slot, ConstValues point, Values out) const override;

 private:
  void rescale(std::size_t slot, double ratio, Values point) const override;
  ConstValues scalings(ConstValues point, Values spare) const override;
  void multiply_by_own_kernel();
  void describe(State& state) override;
  void share(const Rows& signals, std::int64_t round) override;
  void for_each(const LocalAgents& /*local*/, Body body) override {
    balanced_.mixer().for_each(local_, body);
  }
  double direction(std::size_t slot, std::size_t thread, Values out) override;

  Marginals& marginals_;
  Network& network_;
  Balanced balanced_;
  std::size_t points_;
  LocalAgents local_;
  GeometryPtr own_costs_;  ///< Null on a rank that holds none of the barycenter's points.
  std::unique_ptr<Kernel> own_kernel_;  ///< Null where the agents' kernel is the same.
  std::unique_ptr<Mixer> pair_mixer_;
  Rows logs_;     ///< (log q, log s)
  Rows aims_;     ///< (the mixer's base, q)
  Rows signals_;  ///< (log q, b)
  Rows mixed_;
  Rows gaps_;
  std::vector<double> at_atoms_;  ///< log K exp(b), as a shared kernel gives it.
  std::vector<double> bytes_;
  std::vector<double> residuals_;  ///< From s to q, in L1.
};

}  // namespace wbary
