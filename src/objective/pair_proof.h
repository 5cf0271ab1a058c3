#pragma once

#include <limits>

#include "objective/certificate.h"
#include "objective/marginals.h"

namespace wbary {

/// The log-scalings of a plan. An empty f stands for the one that makes the rows exact.
struct Scalings {
  ConstValues f;
  ConstValues g;
};

/// The best plan and the best potentials that any iterate of a pairwise problem has yielded.
class PairProof {
 public:
  /// From the one agent of `marginals` to `target`. It refers to both.
  PairProof(Marginals& marginals, ConstValues target) : marginals_(marginals), target_(target) {
    plan_.cost = std::numeric_limits<double>::infinity();
    potentials_.value = -plan_.cost;
  }

  /// Makes the marginals exact, and keeps nothing.
  RoundedPlan round(Scalings scalings) const;
  /// Returns this iterate's bounds, and keeps each if it is the best.
  Enclosure consider(Scalings scalings);

  /// From now on a plan only gets exact rows and its `cost_before_repair`. For a stored matrix.
  void skip_bounds() { skips_bounds_ = true; }

  const RoundedPlan& plan() const { return plan_; }
  double plan_reg() const { return plan_reg_; }
  DualBound& potentials() { return potentials_; }

 private:
  Marginals& marginals_;
  ConstValues target_;
  RoundedPlan plan_;
  double plan_reg_ = 0;
  bool skips_bounds_ = false;
  DualBound potentials_;
};

}  // namespace wbary
