// From a coarse rung of the ladder to finer ones, each started from the last one's plan and
// potentials. Any rung's solution can be carried down to the bins and proved there, so a solve that
// need not be exact, or is stopped, ends early.
#include "transport/exact/exact.h"

#include <algorithm>
#include <cmath>

#include "base/abandon.h"
#include "base/refuse.h"
#include "base/stopwatch.h"
#include "geometry/cloud/cloud.h"
#include "objective/certificate.h"
#include "transport/exact/rung_solver.h"

namespace wbary::exact {
namespace {

/// Less mass than this on forbidden moves is put down to the rounding of the inputs.
constexpr double kStrayMass = 1e-12;

class Multiscale {
 public:
  Multiscale(const Geometry& geometry, const std::optional<Sites>& sites, ConstValues a,
             ConstValues b, const TransportOptions& options, Goal goal)
      : own_judge_(sites && geometry.separable() == nullptr ? cloud_geometry(*sites) : nullptr),
        judge_(own_judge_ ? *own_judge_ : geometry),
        a_(a),
        b_(b),
        options_(options),
        goal_(goal),
        sides_(a, b),
        ladder_(sites ? site_ladder(*sites, sides_, options.threads)
                      : matrix_ladder(geometry, sides_)),
        wall_(sites ? 0 : geometry.scale().wall),
        squared_(sites && sites->ruler.metric == Metric::kSquaredEuclidean) {}

  TransportResult run() {
    const std::vector<Rung> rungs = ladder_->rungs();
    Solution solution = top_solution(*ladder_);
    for (std::size_t step = 1;; ++step) {
      const Rung rung = rungs[step];
      const bool finest = step + 1 == rungs.size();
      std::optional<double> blur;
      if (!finest) blur = ladder_->blur(rung);
      solution = descend(solution, rungs[step - 1], rung, blur.value_or(0));
      if (options_.stop_throws && Abandonment::is_set(options_.stop)) fail("the solve was stopped");
      const bool last = finest || halt_;
      if (!last && !is_promising(solution, rung, blur)) continue;
      TransportResult result = prove(solution, rung);
      const bool met = result.cost - result.cost_lower_bound <= goal_.share * std::abs(result.cost);
      if (!last && !met) continue;
      result.status = met ? Status::kConverged : halt_.value_or(Status::kConverged);
      if (result.status == Status::kConverged) require_feasible(result);
      return result;
    }
  }

 private:
  Solution descend(const Solution& coarse, Rung from, Rung to, double blur) {
    std::vector<double> g = ladder_->transform({from[kFrom], to[kTo]}, coarse.f);
    const Abandonment scope(options_.stop);
    const auto watcher = [&](const Solution& now, double work) {
      work_ += work;
      if (work_ > goal_.effort) halt_ = Status::kMaxRounds;
      if (options_.observer && options_.observer(report(now, to))) halt_ = Status::kInterrupted;
      // A coarse rung need not be solved more closely than it can stand for the bins.
      const double enough =
          to == Rung{} ? 0.99 * goal_.share * std::abs(now.cost) : 0.01 * coarseness(blur, now);
      return !halt_ && !Abandonment::is_set(options_.stop) && now.cost - now.lower > enough;
    };
    Solution solution = solve_rung(*ladder_, sides_, to, ladder_->lift(coarse.plan, from, to),
                                   std::move(g), watcher);
    if (Abandonment::is_set(options_.stop)) halt_ = Status::kInterrupted;
    return solution;
  }

  TransportCheck report(const Solution& now, Rung rung) {
    return {.round = ++reports_,
            .seconds = watch_.seconds(),
            .cost = now.cost,
            .cost_lower_bound = now.lower,
            .nodes = ladder_->size(kFrom, rung[kFrom]) + ladder_->size(kTo, rung[kTo])};
  }

  /// About the width of the bounds that a rung can prove. Unless distances are squared, moving a
  /// site a little matters only to second order.
  double coarseness(double blur, const Solution& solution) const {
    return squared_ || blur >= solution.cost ? blur : blur * blur / solution.cost;
  }

  /// Whether a coarse solution may be good enough already, as it is for equal measures.
  bool is_promising(const Solution& solution, Rung rung, std::optional<double> blur) const {
    if (solution.cost == 0 && blur)
      return cost_of(*ladder_, sides_, {}, ladder_->lift(solution.plan, rung, {})) == 0;
    return blur &&
           1.3 * coarseness(blur.value_or(0), solution) < goal_.share * std::abs(solution.cost);
  }

  TransportResult prove(const Solution& solution, Rung rung) {
    TransportResult result;
    const Flows plan = ladder_->lift(solution.plan, rung, {});
    result.cost = cost_of(*ladder_, sides_, {}, plan);
    const Flows between_bins = ladder_->unmerge(plan, sides_);
    result.moves.reserve(between_bins.size());
    for (const auto& [from, to, amount] : between_bins) {
      if (!sides_.is_trace(amount, sides_.from.amounts[from], sides_.to.amounts[to]))
        result.moves.push_back({sides_.from.bins[from], sides_.to.bins[to], mass_of(amount)});
    }
    std::vector<double> guess(b_.size(), kLogZero);
    const std::vector<double> g = ladder_->transform({rung[kFrom], 0}, solution.f);
    for (Node to = 0; to < g.size(); ++to) guess[sides_.to.bins[ladder_->member(kTo, to)]] = g[to];
    Workspace work(a_.size() + b_.size() > 2000 ? options_.threads : 1);
    DualBound bound = dual_bound(judge_, a_, b_, std::move(guess), work);
    // A trace that was left out, or a mass too small for a unit, may be worth something after all.
    result.cost = std::max(result.cost, bound.value);
    result.cost_lower_bound = bound.value;
    result.source_potential = std::move(bound.source);
    result.target_potential = std::move(bound.target);
    return result;
  }

  void require_feasible(TransportResult& result) const {
    if (wall_ == 0) return;
    std::vector<double> spare(b_.size());
    PlanEntry largest;
    double stray = 0;
    result.cost = 0;
    std::erase_if(result.moves, [&](const PlanEntry& move) {
      const double cost = judge_.row_view(move.atom, spare)[move.point];
      (cost < wall_ ? result.cost : stray) += cost < wall_ ? move.mass * cost : move.mass;
      if (cost == wall_ && move.mass > largest.mass) largest = move;
      return cost == wall_;
    });
    result.cost_lower_bound = std::min(result.cost_lower_bound, result.cost);
    if (stray <= kStrayMass) return;
    refuse(
        "no plan is feasible: {:.3g}% of the mass would have to make forbidden moves, such as from "
        "row {} to column {} of the cost",
        100 * stray, largest.atom, largest.point);
  }

  GeometryPtr own_judge_;
  const Geometry& judge_;  ///< The same costs, with the quickest c-transform.
  ConstValues a_, b_;
  const TransportOptions& options_;
  Goal goal_;
  Stopwatch watch_;
  Sides sides_;
  std::unique_ptr<Ladder> ladder_;
  double wall_;
  bool squared_;
  double work_ = 0;
  std::int64_t reports_ = 0;
  std::optional<Status> halt_;
};

}  // namespace

TransportResult solve(const Geometry& geometry, ConstValues a, ConstValues b,
                      const TransportOptions& options, Goal goal) {
  const std::optional<Sites> sites = geometry.sites();
  TransportResult result = sites && sites->dimension() == 1 && sites->ruler.periods.empty()
                               ? solve_line(*sites, a, b, options.threads)
                               : Multiscale(geometry, sites, a, b, options, goal).run();
  result.method = TransportMethod::kExact;
  return result;
}

}  // namespace wbary::exact
