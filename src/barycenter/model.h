// What a problem is asked to minimize. The drivers know a model only through this class, and each
// has a folder in models/.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "barycenter/plan.h"
#include "base/combinations.h"
#include "base/message.h"
#include "iterate/schedule.h"
#include "transport/pair_state.h"
#include "wbary/barycenter/barycenter.h"
#include "wbary/transport/transport.h"

namespace wbary {

class BarycenterObjective;
class FreeSupport;
class Marginals;
class Network;
class SupportMethod;

/// What the bounds must add to what the agents' geometries say.
struct HiddenCosts {
  std::vector<double> offsets;  ///< Of each local agent's plans.
  double stake = 0;             ///< See `round_plan`.
};

/// What a barycenter's objective is made from. It may refer to the first two.
struct ObjectiveParts {
  Marginals& marginals;
  Network& network;
  ConstValues weights;  ///< Of all agents, as are the totals if the model keeps them.
  ConstValues totals;
  std::span<const std::size_t> local;  ///< This rank's agents.
  HiddenCosts hidden;
  GeometryPtr own_costs;
};

/// Two measures of mass 1, and the masses that they stand for.
struct PairProblem {
  const Agent& source;
  ConstValues target;
  Totals totals;
};

/// A regularized plan exp(f[i] + g[j] - C[i][j] / reg), its sums, and what those should be.
struct PlanSums {
  double reg;
  ConstValues f, rows, source;
  ConstValues g, columns, target;
};

/// A barycenter on a fixed support, for judging.
struct SolvedBarycenter {
  const Accuracy& asked;
  const BarycenterResult& result;
  Geometry::Scale scale;
  double mean_total;  ///< The weighted mean of the measures' masses.
  double total;       ///< The barycenter's mass.
};

class Model {
 public:
  struct Traits {
    const char* setting = "";  ///< That chooses it, as a pattern.
    Features features;         ///< Its entries in the table of combinations.
    /// Measures keep their masses, which may be 0, and marginals are penalties of this weight.
    std::optional<double> penalty;
    bool needs_own_costs = false;  ///< Between the points of one measure.
    std::size_t vectors = 0;       ///< That it adds for each agent.
    /// Why its default regularization may be below one step's cost.
    std::string_view low_reg_reason;

    bool keeps_totals() const { return penalty.has_value(); }
  };

  explicit Model(Traits traits) : traits_(traits) {}
  virtual ~Model() = default;

  const Traits& traits() const { return traits_; }
  /// Says what its barycenter needs of the method, and what it allows, before anything is chosen.
  virtual void amend(SolvePlan& plan) const = 0;
  /// What a checkpoint must match.
  virtual std::string identity(ConstValues totals) const = 0;
  /// For plans of about this mass between about so many bins.
  virtual Schedule::Limits reg_limits(std::size_t /*bins*/, double /*mass*/) const { return {}; }
  /// Refuses costs for which a barycenter cannot be found.
  virtual void require_solvable(const Geometry::Scale& /*scale*/,
                                const Accuracy& /*accuracy*/) const {}

  virtual std::unique_ptr<BarycenterObjective> objective(const ObjectiveParts& parts) const = 0;
  /// It refers to `problem`. Collective.
  virtual std::unique_ptr<SupportMethod> support_method(FreeSupport& problem) const = 0;
  /// An exact result has its `moves`, whatever the options. `warm` is as in `solve_entropic`.
  virtual TransportResult solve_pair(const PairProblem& pair, const TransportOptions& options,
                                     std::optional<WarmPair>& warm) const = 0;

  /// Given a dual vector, each row's scaling is its mass over its sum, to this power.
  virtual double row_power(double /*reg*/) const { return 1; }
  /// The regularized objective of a plan that is optimal but for a small error in its sums.
  virtual double regularized_value(const PlanSums& plan) const = 0;
  /// Adds what the user should know about the model's own figures.
  virtual void warn(const SolvedBarycenter& /*solved*/, Warnings& /*warnings*/) const {}

 private:
  Traits traits_;
};

}  // namespace wbary
