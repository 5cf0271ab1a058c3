// What follows a solve at the default regularization: the blur is taken out of its barycenter, and
// each agent finds a plan onto what is left.
#pragma once

#include "barycenter/deblurred.h"
#include "barycenter/setup.h"

namespace wbary {

class Sharpening {
 public:
  /// It refers to all but `blurred`. Collective.
  Sharpening(const Setup& setup, Marginals& marginals, Network& network, ConstValues blurred);

  /// Hears of an agent's plan onto the blurred barycenter.
  void follow(std::size_t slot, const RoundedPlan& plan, Workspace& work);
  /// Replaces the result's barycenter and costs. After a `stop` the costs are looser bounds.
  /// Collective.
  void finish(AgentVectors duals, const std::atomic<bool>* stop, BarycenterResult& result);

 private:
  /// Returns a lower bound on each local agent's cost.
  std::vector<double> solve_pairs(AgentVectors duals, const std::atomic<bool>* stop,
                                  const BarycenterResult& result, bool has_little_blur);

  const Setup& setup_;
  Marginals& marginals_;
  Network& network_;
  std::optional<Deblurred> deblurred_;  ///< Unless this rank holds none of the barycenter's points.
  std::vector<double> blurred_;
  std::vector<double> costs_;
};

}  // namespace wbary
