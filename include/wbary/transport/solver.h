#pragma once

#include <memory>
#include <span>

#include "wbary/transport/plan.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// Solves a series of related pairwise problems. With full blocks of APDGCD or APDRCD, and with
/// Sinkhorn's method, each starts from where the last one ended. A refused change throws InputError
/// and leaves the solver as it was.
class TransportSolver {
 public:
  TransportSolver(GeometryPtr geometry, std::span<const double> source,
                  std::span<const double> target, const TransportOptions& options = {});
  TransportSolver(TransportSolver&& other) noexcept;
  TransportSolver& operator=(TransportSolver&& other) noexcept;
  ~TransportSolver();

  /// New costs of the same shape, as when the atoms or the points have moved.
  void set_geometry(GeometryPtr geometry);
  /// New masses. If the target's empty bins change, the next solve starts afresh.
  void set_measures(std::span<const double> source, std::span<const double> target);

  /// The first solve is that of `solve_transport`. Each counts its own rounds.
  TransportResult solve();

  /// These two are of the last solve, and are refused if the problem has changed since.
  PlanOperator plan() const;
  /// <C, P> + reg Σ P log P. If it is unbalanced, the entropy is Σ P (log P - 1) and the penalties
  /// are included. Without regularization it is the cost.
  double regularized_value() const;

 private:
  friend TransportResult solve_transport(const GeometryPtr&, std::span<const double>,
                                         std::span<const double>, const TransportOptions&);
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace wbary
