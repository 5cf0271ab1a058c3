#pragma once

#include <memory>
#include <vector>

#include "wbary/barycenter/barycenter.h"
#include "wbary/transport/plan.h"

namespace wbary {

/// Solves a series of related problems, each from where the last one ended. Every call is
/// collective, and throws InputError on every rank if any rank's part is unacceptable; a refused
/// change leaves the solver as it was.
class BarycenterSolver {
 public:
  explicit BarycenterSolver(BarycenterProblem problem, const BarycenterOptions& options = {},
                            const Communicator& comm = {});
  BarycenterSolver(BarycenterSolver&& other) noexcept;
  BarycenterSolver& operator=(BarycenterSolver&& other) noexcept;
  ~BarycenterSolver();

  /// As in BarycenterProblem.
  void set_weights(std::vector<double> weights);
  /// New masses on the same atoms: one vector for each agent of this rank.
  void set_measures(std::vector<std::vector<double>> measures);
  /// A new support: one geometry for each agent of this rank. If the number of points changes, the
  /// next solve starts afresh. Under `debias` the cost between the new points is taken from these
  /// geometries unless `own_costs` gives it, and the change is refused if they do not tell it.
  void set_geometries(const std::vector<GeometryPtr>& geometries, GeometryPtr own_costs = nullptr);

  /// The first solve is that of `solve_barycenter`. Each counts its own rounds.
  BarycenterResult solve(const Hooks& hooks = {});

  /// These two are of the last solve, and are refused if the problem has changed since. The first
  /// is from one of this rank's agents, counted from 0, to the barycenter, and is not collective.
  PlanOperator plan(std::size_t slot) const;
  /// The weighted sum of those plans' values, as TransportSolver defines them.
  double regularized_value() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace wbary
