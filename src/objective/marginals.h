#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "geometry/cost.h"
#include "geometry/grid/grid_map.h"
#include "geometry/grid/separable.h"
#include "iterate/local_agents.h"
#include "iterate/objective.h"
#include "iterate/schedule.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// The part that objectives share: for each local agent, the column sums q_k of its plan once the
/// rows are scaled to its measure. It owns the kernels, and plans the threads. Nothing here
/// communicates.
class Marginals {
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
  };

  /// It refers to `agents`.
  Marginals(std::span<const Agent> agents, Settings settings);

  const LocalAgents& local() const { return local_; }
  /// Of an objective whose vectors are these.
  Objective::Layout layout(double stiffness = 0) const { return {local_, lattice(), stiffness}; }
  /// As it was given, whatever the level.
  const Agent& agent(std::size_t slot) const { return agents_[slot]; }
  const Kernel& kernel(std::size_t slot) const { return *posed().kernel_of[slot]; }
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

  /// On a coarser level, each measure's mass is moved by area.
  void pose(const Stage& stage);
  /// Of the posed level, or null.
  const SeparableCost* lattice() const;
  /// A measure on the lattice, moved to the posed level, which is not 0.
  std::vector<double> on_level(ConstValues measure) const;
  double reg() const { return posed().reg; }
  double reg_of(std::size_t slot) const { return reg() * settings_.reg_factors[slot]; }

  /// Runs each agent's ScalingJob at its point.
  void evaluate(AgentVectors points, bool with_values, double power = 1);
  const Rows& logs() const { return log_q_; }
  double value(std::size_t slot) const { return values_[slot]; }
  /// Nothing is evaluated afterwards.
  void retire() { own_.sources = {}; }

 private:
  struct Level {
    /// By geometry and multiple of the stage's regularization.
    std::map<std::pair<const Geometry*, double>, std::unique_ptr<Kernel>> kernels;
    std::vector<const Kernel*> kernel_of;
    std::vector<Source> sources;
    double reg = 0;
  };

  const Level& posed() const { return level_ > 0 ? coarse_ : own_; }
  const Geometry& first_geometry() const {
    return level_ > 0 ? *coarse_geometry_ : *agents_[0].geometry;
  }
  void add(Level& level, std::size_t slot, const Geometry& geometry);
  void coarsen(int level);
  /// Fits the local agents to the posed level.
  void take_part();
  /// Groups neighbouring slots that share a kernel. Returns the largest group's size.
  std::size_t form_batches(std::size_t longest);
  void plan_threads(double product_work);

  std::span<const Agent> agents_;
  Settings settings_;
  std::int64_t level_ = 0;
  double kernel_bytes_ = 0;
  Level own_;
  GeometryPtr coarse_geometry_;
  GridMap to_coarse_;
  Level coarse_;
  std::vector<Range> batches_;
  LocalAgents local_;
  std::vector<Workspace> workspaces_;
  Rows log_q_;
  std::vector<double> values_;
};

}  // namespace wbary
