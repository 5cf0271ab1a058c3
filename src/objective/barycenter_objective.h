#pragma once

#include <functional>
#include <vector>

#include "iterate/objective.h"
#include "objective/certificate.h"

namespace wbary {

/// An objective whose solution is a barycenter on a fixed support.
class BarycenterObjective : public Objective {
 public:
  /// Of the last `error`. Nothing is certified afterwards.
  virtual std::vector<double> take_barycenter() = 0;
  /// Of the last `certify`, by slot.
  virtual const std::vector<double>& costs() const = 0;
  /// Of the last `certify`: the mass that all agents' plans put on forbidden moves.
  virtual double forbidden_mass() const { return 0; }

  /// An agent's q_k and u_k, from the step rule's estimate and point.
  virtual void estimate(std::size_t /*slot*/, ConstValues own, Values out) const {
    copy_values(own.first(out.size()), out);
  }
  virtual void dual(std::size_t /*slot*/, ConstValues point, Values out) const {
    copy_values(point, out);
  }

  /// If set, a classical objective's `certify` shows it each agent's plan.
  std::function<void(std::size_t slot, const RoundedPlan&, Workspace&)> on_plan;
};

}  // namespace wbary
