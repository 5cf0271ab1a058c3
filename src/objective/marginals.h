#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "geometry/cost.h"
#include "geometry/grid/grid_map.h"
#include "geometry/grid/separable.h"
#include "geometry/sparse/sampling.h"
#include "iterate/local_agents.h"
#include "iterate/objective.h"
#include "iterate/schedule.h"
#include "objective/agent_kernels.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// The part that objectives share: for each local agent, the column sums q_k of its plan once the
/// rows are scaled to its measure. It owns the kernels, and plans the threads. Nothing here
/// communicates.
class Marginals final : private Anchors {
 public:
  struct Settings {
    std::size_t points = 0;  ///< That this rank holds.
    int threads = 1;
    double smoothing = 0;  ///< The share of uniform mass to mix into each measure.
    /// Each agent's regularization as a multiple of the stage's; empty for 1.
    std::vector<double> reg_factors;
    /// The grid that all agents of all ranks share, if coarser levels of it may be posed.
    std::optional<SeparableCost> lattice;
    /// If the atoms are not its cells: each agent's measure on those.
    std::span<const std::vector<double>> binned{};
    bool rough_tails = false;  ///< As in a ScalingJob.
    /// In place of a lattice: coarser levels of the points, which all agents of all ranks share.
    std::shared_ptr<const Sampling> sampling{};
    /// If not 0, kernels may be sparse, and leave out less than this share of a row's mass.
    double sparse_tol = 0;
    double sparse_bytes = 0;  ///< For those of all local agents.
    /// Empty, or for the points of all ranks: 0 for those that may get no mass, and else 1.
    ConstValues allowed{};
  };

  /// It refers to `agents`.
  Marginals(std::span<const Agent> agents, Settings settings);

  const LocalAgents& local() const { return local_; }
  /// Of an objective whose vectors are these.
  Objective::Layout layout(double stiffness = 0);
  /// As it was given, whatever the level.
  const Agent& agent(std::size_t slot) const { return agents_[slot]; }
  /// For any vectors.
  const Kernel& kernel(std::size_t slot) const { return posed().whole(slot); }
  /// That of the last evaluation, for the plans near it. Its sums cover only the rows with mass.
  const Kernel& plan_kernel(std::size_t slot) const;
  /// The c-transform of the agent's regularization times u, on the rows with mass.
  std::vector<double> min_rows(std::size_t slot, ConstValues u, Workspace& work) const;
  /// u, with log 0 for the points that may get no mass.
  ConstValues masked(ConstValues u, Values spare) const;
  /// The same in place, with finite values that are low enough instead.
  void close(std::size_t slot, Values u) const;
  /// Those points, of this rank's on the posed level.
  const Order& closed() const { return closed_; }
  Workspace& workspace(std::size_t thread) { return workspaces_[thread]; }
  /// Calls `body(slot, thread)` for every agent, for work that is mostly the kernel's. Threads take
  /// whole agents when that keeps them all busy, and else share each product.
  template <class Body>
  void for_each(const Body& body) const {
    parallel_for(static_cast<int>(workspaces_.size()), local_.size(), body);
  }

  /// The same with `body(slots, thread)`, for runs of agents that one pass over a kernel serves.
  template <class Body>
  void for_each_batch(const Body& body) const {
    parallel_for(static_cast<int>(workspaces_.size()), batches_.size(),
                 [&](std::size_t index, std::size_t thread) { body(batches_[index], thread); });
  }

  /// On a coarser level, each measure's mass is moved by area, or to the nearest of the sample.
  void pose(const Stage& stage);
  /// After an evaluation on a sample, poses a finer level. Each row of `points` held a dual vector,
  /// and gets -log Kᵀ exp(f) for the rows' scalings f of that, at the same regularization.
  void refine(const Stage& to, FunctionRef<Values(std::size_t slot)> points, double power = 1);
  /// Of the posed level, or null.
  const SeparableCost* lattice() const;
  /// A measure on all points, moved to the posed level, which is not 0.
  std::vector<double> on_level(ConstValues measure) const;
  double reg() const { return posed().reg(); }
  double reg_of(std::size_t slot) const { return reg() * settings_.reg_factors[slot]; }

  /// Runs each agent's ScalingJob at its point.
  void evaluate(AgentVectors points, bool with_values, double power = 1);
  const Rows& logs() const { return log_q_; }
  double value(std::size_t slot) const { return values_[slot]; }
  /// Nothing is evaluated afterwards.
  void retire() { own_.drop_sources(); }

 private:
  void describe(State& state) override { state.add("anchor", anchors_); }
  void follow() override;
  SparseKernel::Wear wear(std::size_t slot) const;
  double strain(std::size_t slot) const override { return wear(slot).strain; }
  bool are_stale() const override;
  void drop() override;

  const AgentKernels& posed() const { return coarse_ ? *coarse_ : own_; }
  AgentKernels& posed() { return coarse_ ? *coarse_ : own_; }
  void coarsen(int level);
  void sample(std::size_t level);
  /// Fits the local agents to the posed level.
  void take_part();
  /// Groups neighbouring slots that share a kernel. Returns the largest group's size.
  std::size_t form_batches(std::size_t longest);
  void plan_threads(double product_work);
  ScalingJob job(std::size_t slot, AgentVectors points, Values spare, bool with_values,
                 double power);
  void evaluate_sparse(AgentVectors points, bool with_values, double power);

  std::span<const Agent> agents_;
  Settings settings_;
  std::int64_t level_ = 0;
  AgentKernels own_;
  std::unique_ptr<AgentKernels> coarse_;
  std::optional<SeparableCost> coarse_lattice_;
  GridMap to_coarse_;
  Order closed_;
  Rows anchors_;  ///< One that starts with kNoAnchor is yet to be set.
  std::map<std::size_t, std::vector<double>> next_anchors_;  ///< For `follow`, by slot.
  std::vector<Workspace> sparse_work_;
  std::vector<Range> batches_;
  LocalAgents local_;
  std::vector<Workspace> workspaces_;
  Rows log_q_;
  std::vector<double> values_;
};

}  // namespace wbary
