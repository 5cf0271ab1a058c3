#pragma once

#include "iterate/objective.h"
#include "objective/certificate.h"

namespace wbary {

/// The objective of a pair whose plan need not have the given marginals. Nothing is rounded onto
/// them, so it keeps its own evidence for the bounds.
class TargetObjective : public Objective {
 public:
  /// Of the last `certify`: the log-scalings of the plan.
  virtual ConstValues f() const = 0;
  virtual ConstValues g() const = 0;
  /// The best of any `certify`.
  virtual DualBound& potentials() = 0;
};

}  // namespace wbary
