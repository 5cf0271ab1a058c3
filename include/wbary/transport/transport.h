// Optimal transport between two measures, on one process.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "wbary/geometry/geometry.h"
#include "wbary/options.h"

namespace wbary {

enum class TransportMethod {
  kAuto,   ///< Exact where that is quick, and else within 1%. With `reg` or `epsilon`, kApdgcd.
  kExact,  ///< With a relative epsilon, it stops as soon as that is proved.
  kApdgcd,
  kApdrcd,
  kApdagd,
  kApdamd,
  kSinkhorn,
  kGreenkhorn,
};

/// An entry of a sparse plan.
struct PlanEntry {
  std::size_t atom = 0;
  std::size_t point = 0;
  double mass = 0;
};

struct TransportCheck {
  std::int64_t round = 0;
  double seconds = 0;  ///< Spent iterating; checks are not counted.
  double sweeps = 0;   ///< Work, in units of evaluating every row and every column once.
  double reg = 0;
  double marginal_error = 0;
  double cost = 0;  ///< Of the rounded plan; NaN unless `check_every` is set.
  /// The exact method alone sets these. It works on ever finer groups of bins, and reports `cost`
  /// and this bound for the present ones.
  double cost_lower_bound = 0;
  std::size_t nodes = 0;
};

struct TransportOptions {
  Accuracy accuracy;
  /// Keep both masses, and replace the marginals by KL penalties of this weight, which `cost` then
  /// includes. Either mass may then be 0. For kAuto, kExact, kSinkhorn, and full blocks of APDGCD
  /// and APDRCD.
  std::optional<double> unbalanced{};
  bool debias = false;  ///< Also find the Sinkhorn divergence.
  /// Its regularization. Default: `accuracy.reg`, or else the default for that.
  std::optional<double> divergence_reg{};

  TransportMethod method = TransportMethod::kAuto;
  Steps steps = Steps::kAuto;  ///< For APDGCD and APDRCD.
  Block block{};               ///< For APDGCD and APDRCD, out of atoms + points.
  /// Approach `reg` from larger values. Default: for APDGCD and APDRCD, but not with kLipschitz.
  std::optional<bool> warm_start{};
  /// Empty, or a potential for each point, in the cost's units, from a nearby problem. The methods
  /// that a TransportSolver starts warm begin from it, and so does the exact one on a matrix.
  std::vector<double> start_potential{};

  bool keep_plan = false;
  bool keep_moves = false;
  bool keep_scalings = false;
  std::optional<Points> map_onto{};  ///< Where the geometry's points are, if `map` is wanted.
  /// A regularized solve may save the time that the bounds take. They are then infinite.
  bool skip_bounds = false;
  std::int64_t check_every = 0;  ///< Record the history, with costs, at this interval of rounds.

  std::uint64_t seed = 0;
  int threads = 0;  ///< 0: the cores available.

  /// Called at each check; returning true interrupts the solve.
  std::function<bool(const TransportCheck&)> observer{};
  /// An exact solve may take a quicker method, which calls the observer only when it has ended.
  bool may_skip_reports = false;
  /// A signal handler or another thread may set it, to interrupt any method, the exact one too.
  const std::atomic<bool>* stop = nullptr;
  bool stop_throws = false;  ///< After `stop`, throw RunError at once, instead of forming a result.
};

struct TransportResult {
  Status status = Status::kFailed;
  double reg = 0;  ///< Asked for or chosen; 0 for the exact method.
  std::int64_t rounds = 0;
  double solve_seconds = 0;
  double marginal_error = 0;  ///< L1, over both marginals, before rounding.
  /// The cost of a feasible plan. With `cost_lower_bound` it encloses the unregularized optimum,
  /// whatever the status.
  double cost = 0;
  double cost_lower_bound = 0;
  /// source_potential[i] + target_potential[j] ≤ C[i][j]: the proof of the lower bound.
  std::vector<double> source_potential;
  std::vector<double> target_potential;
  std::vector<double> plan;  ///< Row-major (atoms, points), with `keep_plan`.
  std::vector<TransportCheck> history;
  /// With `keep_moves`: the plan's entries, by atom and then by point. Of a regularized plan, those
  /// under 1e-9 of their atom's mass are left out.
  std::vector<PlanEntry> moves{};
  /// With `map_onto`: each atom's mean destination. An empty atom's is where a little mass would
  /// go.
  Points map{};
  TransportMethod method = TransportMethod::kApdgcd;  ///< The one that gave the result.
  /// With `debias`: the regularized cost, less half of that from each measure to itself.
  double divergence = 0;
  double divergence_reg = 0;
  /// With `keep_scalings`, for a regularized plan: before rounding, its entry [i][j] is
  /// exp(source_scaling[i] + target_scaling[j] - C[i][j] / reg).
  std::vector<double> source_scaling{};
  std::vector<double> target_scaling{};
  /// <C, P> of that plan, if it is balanced. Its marginals are off by `marginal_error`, which
  /// `cost` pays to repair.
  double cost_before_repair = 0;
};

/// Moves `source`, on the geometry's atoms, to `target`, on its points. Both are scaled to mass 1,
/// unless `unbalanced` is set.
/// Throws InputError for a bad or infeasible problem, or one whose plan would not fit in memory.
TransportResult solve_transport(const GeometryPtr& geometry, std::span<const double> source,
                                std::span<const double> target,
                                const TransportOptions& options = {});

}  // namespace wbary
