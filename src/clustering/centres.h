// The centres of k-means, with the costs from this rank's measures to them.
#pragma once

#include <memory>

#include "geometry/line/line.h"
#include "maps/embedding.h"
#include "network/rank_layout.h"

namespace wbary {

/// The measures of one cluster.
struct Members {
  std::vector<int> hosts;          ///< Of all of them.
  std::vector<std::size_t> slots;  ///< This rank's.
};

class Centres {
 public:
  virtual ~Centres() = default;

  /// Masses on the common support, or the coordinates of points. Empty until it is set.
  const std::vector<double>& at(std::size_t cluster) const { return centres_[cluster]; }
  virtual void set(std::size_t cluster, std::vector<double> centre) = 0;
  /// As in a BarycenterProblem.
  void set_allowed(std::vector<double> allowed) { allowed_ = std::move(allowed); }
  const RankLayout& rank_layout() const { return rank_layout_; }
  int threads() const { return options_.threads; }
  /// 0 if the objective is the unregularized cost.
  double reg() const { return options_.accuracy.reg.value_or(0); }
  /// Whether every solve so far on this rank has converged.
  bool has_converged() const { return !has_failed_; }

  /// Runs each rank's own `work`. If a stop is asked for meanwhile, all throw Stopped. Collective.
  void locally(FunctionRef<void()> work) const;

  /// Gives vectors whose distances follow those between the measures. Collective.
  virtual void embed(TakeVector take) = 0;
  /// Moves a centre to its members' barycenter, which never raises the sum of their `values`, and
  /// updates those. Returns the tolerance that it reached, which is `tol` or less. Collective.
  virtual double average(std::size_t cluster, const Members& members, double tol,
                         Values values) = 0;

  // Threads may call these three at once, for different slots.

  /// A lower bound on the next, which takes no solve.
  virtual double bound(std::size_t slot, std::size_t cluster) const = 0;
  /// The measure's term of the objective if that is below `limit`, and else at least `limit`.
  virtual double value(std::size_t slot, std::size_t cluster, double limit, std::size_t thread) = 0;
  /// That of a feasible plan to its own centre, given its value.
  virtual double cost(std::size_t /*slot*/, std::size_t /*cluster*/, double value,
                      std::size_t /*thread*/) {
    return value;
  }

 protected:
  Centres(std::size_t count, const RankLayout& rank_layout, const BarycenterOptions& options,
          const Hooks& hooks)
      : centres_(count), rank_layout_(rank_layout), options_(options), hooks_(hooks) {
    options_.skip_bounds = true;
  }

  Members everyone() const;
  /// With copies of these members of `agents`.
  BarycenterProblem problem_of(const Members& members, std::span<const Agent> agents) const;
  /// Notes a solve that did not converge.
  void record(Status status) { has_failed_ = has_failed_ || status != Status::kConverged; }
  /// Sets the members' `values` by solving for each. Collective.
  void solve_members(std::size_t cluster, const Members& members, Values values);
  /// Over all ranks, in the members' order. Collective.
  double sum_over(const Members& members, ConstValues values) const;

  std::vector<std::vector<double>> centres_;
  const RankLayout& rank_layout_;
  BarycenterOptions options_;
  Hooks hooks_;

 private:
  std::vector<double> allowed_;
  std::atomic<bool> has_failed_ = false;
};

// Each refers to the layout. The options' threads must be set, and the hooks are those of every
// barycenter that it solves.

/// On a fixed support, under the cost regularized by the options' `reg`.
std::unique_ptr<Centres> regularized_centres(std::vector<Agent> agents, std::size_t count,
                                             const RankLayout& rank_layout,
                                             const BarycenterOptions& options, const Hooks& hooks);
/// On a line, which has the agents' measures, under the exact cost.
std::unique_ptr<Centres> line_centres(std::vector<Agent> agents, LineProblem line,
                                      std::size_t count, const RankLayout& rank_layout,
                                      const BarycenterOptions& options, const Hooks& hooks);
/// Each of so many `points` of equal mass, under the exact cost.
std::unique_ptr<Centres> free_centres(std::vector<PointCloud> clouds, Metric metric,
                                      std::size_t points, std::size_t count,
                                      const RankLayout& rank_layout,
                                      const BarycenterOptions& options, const Hooks& hooks);

}  // namespace wbary
