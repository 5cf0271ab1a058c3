// From a coarse level of the hierarchy to finer ones, each started from the last one's plan and
// potentials. Any level's solution can be carried down to the bins and proved there, so a solve
// that need not be exact, or is stopped, ends early.
#include "transport/exact/exact.h"

#include <algorithm>
#include <cmath>

#include "base/abandon.h"
#include "base/machine.h"
#include "base/refuse.h"
#include "base/stopwatch.h"
#include "geometry/cloud/cloud.h"
#include "objective/certificate.h"
#include "transport/dense/as_matrix.h"
#include "transport/entropic.h"
#include "transport/exact/level_solver.h"

namespace wbary::exact {
namespace {

/// Less mass than this on forbidden moves is put down to the rounding of the inputs.
constexpr double kStrayMass = 1e-12;

/// The points' potentials: those that are given, or else those of a quick regularized solve.
std::vector<double> first_guess(const Geometry& geometry, ConstValues a, ConstValues b,
                                const TransportOptions& given) {
  if (!given.start_potential.empty()) return given.start_potential;
  TransportOptions options{.accuracy = {.tol = 1e-3, .max_rounds = 300},
                           .method = TransportMethod::kApdgcd};
  options.threads = given.threads;
  options.stop = given.stop;
  options.stop_throws = given.stop_throws;
  std::optional<WarmPair> cold;
  return solve_entropic({{a.begin(), a.end()}, {GeometryPtr(), &geometry}}, b, options, cold)
      .target_potential;
}

bool searches(const Geometry& geometry, const Goal& goal) {
  return !geometry.sites() &&
         (geometry.entries().are_slow() || (goal.is_estimate && geometry.search() != nullptr &&
                                            geometry.effort().product_work > kMostStored));
}

class Multiscale {
 public:
  Multiscale(const Geometry& geometry, const std::optional<Sites>& sites, ConstValues a,
             ConstValues b, const TransportOptions& options, Goal goal)
      : own_certifier_(sites && geometry.separable() == nullptr ? cloud_geometry(*sites) : nullptr),
        certifier_(own_certifier_ ? *own_certifier_ : geometry),
        a_(a),
        b_(b),
        options_(options),
        goal_(goal),
        sides_(a, b),
        hierarchy_(sites ? site_hierarchy(*sites, sides_, options.threads)
                   : searches(geometry, goal)
                       ? search_hierarchy(geometry, sides_, first_guess(geometry, a, b, options),
                                          options.threads)
                       : matrix_hierarchy(geometry, sides_)),
        forbidden_cost_(!sites && geometry.scale().has_detours() ? geometry.scale().forbidden_cost
                                                                 : 0),
        squared_(sites && is_squared(sites->ground_metric.metric)) {}

  TransportResult run() {
    const std::vector<Levels> all_levels = hierarchy_->all_levels();
    Solution solution = top_solution(*hierarchy_);
    for (std::size_t step = 1;; ++step) {
      const Levels levels = all_levels[step];
      const bool finest = step + 1 == all_levels.size();
      std::optional<double> blur;
      if (!finest) blur = hierarchy_->blur(levels);
      solution = descend(solution, all_levels[step - 1], levels, blur.value_or(0));
      if (options_.stop_throws && Abandonment::is_set(options_.stop)) throw Stopped();
      const bool last = finest || halt_;
      if (!last && !is_promising(solution, levels, blur)) continue;
      if (finest && goal_.is_estimate)
        return {.cost = std::max(solution.cost, solution.lower),
                .cost_lower_bound = solution.lower};
      TransportResult result = prove(solution, levels);
      const bool met = result.cost - result.cost_lower_bound <= goal_.share * std::abs(result.cost);
      if (!last && !met) continue;
      result.status = met ? Status::kConverged : halt_.value_or(Status::kConverged);
      if (result.status == Status::kConverged) require_feasible(result);
      return result;
    }
  }

 private:
  Solution descend(const Solution& coarse, Levels from, Levels to, double blur) {
    std::vector<double> g = hierarchy_->transform({from[kFrom], to[kTo]}, coarse.f);
    const Abandonment scope(options_.stop);
    const auto watcher = [&](const Solution& now, double work) {
      work_ += work;
      if (work_ > goal_.effort) halt_ = Status::kMaxRounds;
      if (options_.observer && options_.observer(report(now, to))) halt_ = Status::kInterrupted;
      // A coarse level need not be solved more closely than it can stand for the bins.
      const double enough =
          to == Levels{} ? 0.99 * goal_.share * std::abs(now.cost) : 0.01 * coarseness(blur, now);
      return !halt_ && !Abandonment::is_set(options_.stop) && now.cost - now.lower > enough;
    };
    Solution solution = solve_levels(
        *hierarchy_, sides_, to, hierarchy_->lift(coarse.plan, from, to), std::move(g), watcher);
    if (Abandonment::is_set(options_.stop)) halt_ = Status::kInterrupted;
    return solution;
  }

  TransportCheck report(const Solution& now, Levels levels) {
    return {.round = ++reports_,
            .seconds = watch_.seconds(),
            .cost = now.cost,
            .cost_lower_bound = now.lower,
            .nodes = hierarchy_->size(kFrom, levels[kFrom]) + hierarchy_->size(kTo, levels[kTo])};
  }

  /// About the width of the bounds that a level can prove. Unless distances are squared, moving a
  /// site a little matters only to second order.
  double coarseness(double blur, const Solution& solution) const {
    return squared_ || blur >= solution.cost ? blur : blur * blur / solution.cost;
  }

  /// Whether a coarse solution may be good enough already, as it is for equal measures.
  bool is_promising(const Solution& solution, Levels levels, std::optional<double> blur) const {
    if (solution.cost == 0 && blur)
      return cost_of(*hierarchy_, sides_, {}, hierarchy_->lift(solution.plan, levels, {})) == 0;
    return blur &&
           1.3 * coarseness(blur.value_or(0), solution) < goal_.share * std::abs(solution.cost);
  }

  TransportResult prove(const Solution& solution, Levels levels) {
    TransportResult result;
    const Flows plan = hierarchy_->lift(solution.plan, levels, {});
    result.cost = cost_of(*hierarchy_, sides_, {}, plan);
    const Flows between_bins = hierarchy_->unmerge(plan, sides_);
    result.moves.reserve(between_bins.size());
    for (const auto& [from, to, amount] : between_bins) {
      if (!sides_.is_trace(amount, sides_.from.amounts[from], sides_.to.amounts[to]))
        result.moves.push_back({sides_.from.bins[from], sides_.to.bins[to], mass_of(amount)});
    }
    std::vector<double> guess(b_.size(), kLogZero);
    const std::vector<double> g = hierarchy_->transform({levels[kFrom], 0}, solution.f);
    for (Node to = 0; to < g.size(); ++to)
      guess[sides_.to.bins[hierarchy_->member(kTo, to)]] = g[to];
    Workspace work(a_.size() + b_.size() > 2000 ? options_.threads : 1);
    DualBound bound = dual_bound(certifier_, a_, b_, std::move(guess), work);
    // A trace that was left out, or a mass too small for a unit, may be worth something after all.
    result.cost = std::max(result.cost, bound.value);
    result.cost_lower_bound = bound.value;
    result.source_potential = std::move(bound.source);
    result.target_potential = std::move(bound.target);
    return result;
  }

  void require_feasible(TransportResult& result) const {
    if (forbidden_cost_ == 0) return;
    std::vector<double> spare(b_.size());
    PlanEntry largest;
    double stray = 0;
    result.cost = 0;
    std::erase_if(result.moves, [&](const PlanEntry& move) {
      const double cost = certifier_.entries().row_view(move.atom, spare)[move.point];
      (cost < forbidden_cost_ ? result.cost : stray) +=
          cost < forbidden_cost_ ? move.mass * cost : move.mass;
      if (cost == forbidden_cost_ && move.mass > largest.mass) largest = move;
      return cost == forbidden_cost_;
    });
    result.cost_lower_bound = std::min(result.cost_lower_bound, result.cost);
    if (stray <= kStrayMass) return;
    refuse(
        "no plan is feasible: {:.3g}% of the mass would have to make forbidden moves, such as from "
        "row {} to column {} of the cost",
        100 * stray, largest.atom, largest.point);
  }

  GeometryPtr own_certifier_;
  const Geometry& certifier_;  ///< The same costs, with the quickest c-transform.
  ConstValues a_, b_;
  const TransportOptions& options_;
  Goal goal_;
  Stopwatch watch_;
  Sides sides_;
  std::unique_ptr<Hierarchy> hierarchy_;
  double forbidden_cost_;
  bool squared_;
  double work_ = 0;
  std::int64_t reports_ = 0;
  std::optional<Status> halt_;
};

}  // namespace

TransportResult solve(const Geometry& geometry, ConstValues a, ConstValues b,
                      const TransportOptions& options, Goal goal) {
  const std::optional<Sites> sites = geometry.sites();
  std::optional<TransportResult> result;
  if (sites && sites->dimension() == 1 && sites->ground_metric.periods.empty()) {
    result = solve_line(*sites, a, b, options.threads);
  } else if ((options.may_skip_reports || !options.observer) &&
             (sites || !searches(geometry, goal))) {
    const Stopwatch watch;
    const Abandonment scope(options.stop);
    result = solve_as_matrix(geometry, sites, a, b, options, goal.effort);
    if (result && options.observer)
      options.observer({.round = 1,
                        .seconds = watch.seconds(),
                        .cost = result->cost,
                        .cost_lower_bound = result->cost_lower_bound,
                        .nodes = a.size() + b.size()});
  }
  if (!result) {
    const auto held = [](ConstValues mass) { return mass.size() - std::ranges::count(mass, 0.0); };
    const std::size_t bins = held(a) + held(b);
    require_memory(static_cast<double>(bins * (200 + (sites ? 24 * sites->dimension() : 0))),
                   fmt::format("an exact plan between {} bins", bins),
                   "‹resize› the measures, or give ‹reg›");
    result = Multiscale(geometry, sites, a, b, options, goal).run();
  }
  result->method = TransportMethod::kExact;
  return std::move(*result);
}

}  // namespace wbary::exact
