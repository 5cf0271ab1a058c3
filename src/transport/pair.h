// The methods that pairwise transport is compared with. Each moves both sides' potentials, so it is
// no step rule on an objective, but the same loop takes it through the stages.
#pragma once

#include <memory>
#include <vector>

#include "iterate/method.h"
#include "objective/pair_proof.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// The regularized problem that such a method works on.
struct Pair {
  Marginals& marginals;
  PairProof& proof;
  std::vector<double> a;
  std::vector<double> b;
  double sweeps = 0;  ///< Rows and columns evaluated so far, as a multiple of all of them.

  const Geometry& geometry() const { return *marginals.agent(0).geometry; }
  const Kernel& kernel() const { return marginals.kernel(0); }
  Workspace& work() const { return marginals.workspace(0); }
  double reg() const { return marginals.reg(); }
};

/// What a method's error is measured on.
enum class Output {
  kLastIterate,
  kAverageMarginals,  ///< The paper's weighted average, of which only the marginals are kept.
  kAveragePlan,       ///< The same, kept whole: atoms × points operations a round.
};

class PairMethod : public Method {
 public:
  void pose(const Stage& stage) override { pair_.marginals.pose(stage); }
  Enclosure certify() override { return pair_.proof.consider(scalings()); }

  /// Of the last iterate.
  virtual Scalings scalings() const = 0;
  /// Rounds between checks that keep their cost below that of the steps.
  virtual std::int64_t check_period() const { return 1; }
  /// The averaged plan, if one was kept. Ends the method's life.
  virtual std::vector<double> take_average() { return {}; }

 protected:
  explicit PairMethod(Pair& pair) : pair_(pair) {}

  Pair& pair_;
};

/// APDRCD and APDGCD over all atoms + points coordinates.
std::unique_ptr<PairMethod> coordinate_method(Pair& pair, const TransportOptions& options,
                                              Output output);
/// APDAGD, or with `max_norm` APDAMD.
std::unique_ptr<PairMethod> line_search_method(Pair& pair, bool max_norm, Output output);
std::unique_ptr<PairMethod> greenkhorn_method(Pair& pair);

}  // namespace wbary
