#pragma once

#include <map>
#include <memory>
#include <vector>

#include "geometry/cost.h"
#include "iterate/team.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

/// The part that objectives share: for each local agent, the column sums q_k of its plan once the
/// rows are scaled to its measure. It owns the kernels, and plans the threads. Nothing here
/// communicates.
class Marginals {
 public:
  struct Settings {
    std::size_t points = 0;
    int threads = 1;
    double smoothing = 0;  ///< The share of uniform mass to mix into each measure.
    /// Each agent's regularization as a multiple of the stage's; empty for 1.
    std::vector<double> reg_factors;
  };

  /// It refers to `agents`.
  Marginals(std::span<const Agent> agents, Settings settings);

  const Team& team() const { return team_; }
  const Agent& agent(std::size_t slot) const { return agents_[slot]; }
  const Kernel& kernel(std::size_t slot) const { return *kernel_of_[slot]; }
  Workspace& workspace(std::size_t thread) { return workspaces_[thread]; }

  void set_reg(double reg);
  double reg() const { return reg_; }
  double reg_of(std::size_t slot) const { return reg_ * settings_.reg_factors[slot]; }

  /// Runs each agent's ScalingJob at its point.
  void evaluate(AgentVectors points, bool with_values, double power = 1);
  const Rows& logs() const { return log_q_; }
  double value(std::size_t slot) const { return values_[slot]; }
  /// Nothing is evaluated afterwards.
  void retire() { sources_ = {}; }

 private:
  /// Groups neighbouring slots that share a kernel. Returns the largest group's size.
  std::size_t form_batches(std::size_t longest);

  std::span<const Agent> agents_;
  Settings settings_;
  double reg_ = 0;
  /// By geometry and multiple of the stage's regularization.
  std::map<std::pair<const Geometry*, double>, std::unique_ptr<Kernel>> kernels_;
  std::vector<const Kernel*> kernel_of_;
  std::vector<Source> sources_;
  std::vector<Range> batches_;
  Team team_;
  std::vector<Workspace> workspaces_;
  Rows log_q_;
  std::vector<double> values_;
};

}  // namespace wbary
