// Regularized pairwise transport in the one loop: a step rule on the fixed-target objective, or one
// of the compared methods.
#include "transport/entropic.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/machine.h"
#include "base/parallel.h"
#include "base/refuse.h"
#include "base/simd_targets.h"
#include "geometry/grid/levels.h"
#include "iterate/loop.h"
#include "iterate/step_rule.h"
#include "objective/fixed_target.h"
#include "transport/newton.h"
#include "transport/pair.h"
#include "transport/pair_plan.h"
#include "transport/plan_forms.h"

namespace wbary {
namespace {

/// Under epsilon only the bounds matter, so the average is worth its cost only for a kept plan.
Output output_of(const TransportOptions& options) {
  const bool averages = plan_pair(options).follows_paper ||
                        options.method == TransportMethod::kApdagd ||
                        options.method == TransportMethod::kApdamd;
  if (averages && options.keep_plan) return Output::kAveragePlan;
  return averages && !options.accuracy.epsilon ? Output::kAverageMarginals : Output::kLastIterate;
}

class EntropicSolve final : private Observer {
 public:
  EntropicSolve(const Agent& source, ConstValues target, const TransportOptions& options,
                const SoftPair* soft)
      : source_(source),
        target_(target),
        options_(options),
        plan_(plan_pair(options, source.measure.size() + target.size())),
        sampling_(
            plan_.steps == Steps::kAuto && may_be_sparse(*source.geometry) &&
                    !source.geometry->scale().has_detours()
                ? Sampling::of(source.geometry, source.geometry->scale().step, options.threads)
                : nullptr),
        schedule_(options.accuracy, source.geometry->scale(),
                  {plan_.warm_start, plan_.follows_paper, target.size(), false,
                   soft != nullptr ? 0 : coarsest(), false,
                   soft != nullptr ? soft->limits : Schedule::Limits(), false, false,
                   sampling_ != nullptr}),
        marginals_({&source, 1},
                   {.points = target.size(),
                    .threads = options.threads,
                    .lattice = lattice(),
                    .sampling = sampling_,
                    .sparse_tol =
                        plan_.steps && may_be_sparse(*source.geometry) ? options.accuracy.tol : 0,
                    .sparse_bytes = spare_memory(1)}),
        proof_(marginals_, target) {
    if (soft != nullptr) soft_ = soft->objective(marginals_);
    if (options.skip_bounds && !options.accuracy.epsilon && !options.keep_plan &&
        !source.geometry->entries().stored().empty() &&
        source.geometry->scale().forbidden_cost == 0)
      proof_.skip_bounds();
    if (plan_.steps) {
      rule_ =
          kind_of(*plan_.steps)
              .make(soft_ ? static_cast<Objective&>(*soft_)
                          : objective_.emplace(marginals_, target, proof_),
                    *network_, {.accelerated = plan_.by_blocks, .costs = source.geometry->scale()});
    } else {
      compared_ = make_compared();
    }
  }

  TransportResult run(std::optional<WarmPair>& warm) {
    const std::int64_t usual_period = compared_ ? compared_->check_period() : 1;
    LoopSettings settings{options_.check_every > 0 ? options_.check_every : usual_period, false};
    settings.stop = options_.stop;
    settings.stop_throws = options_.stop_throws;
    if (rule_ && warm) {
      rule_->start_from(
          [&](std::size_t /*slot*/, Values /*spare*/) { return ConstValues(warm->dual); });
      settings.warm = warm->stage;
    }
    Method& method = rule_ ? static_cast<Method&>(*rule_) : *compared_;
    const Outcome outcome =
        loop_.emplace(method, *network_, schedule_, settings, as_observer()).run({});
    warm.reset();
    if (rule_ && outcome.status != Status::kDiverged) {
      const ConstValues dual = scalings().g;
      warm = {{dual.begin(), dual.end()}, outcome.stage};
    }
    return result_of(outcome);
  }

 private:
  Observer& as_observer() { return *this; }

  std::optional<SeparableCost> lattice() const {
    const SeparableCost* grid = source_.geometry->lattice();
    if (grid == nullptr || plan_.steps != Steps::kAuto) return std::nullopt;
    return *grid;
  }

  /// A history of costs needs the problem's own grid throughout.
  int coarsest() const {
    const std::optional<SeparableCost> grid = lattice();
    if (options_.check_every > 0) return 0;
    return grid ? coarsest_level(*grid) : sampling_ ? sampling_->coarsest() : 0;
  }

  std::unique_ptr<PairMethod> make_compared() {
    marginals_.pose(schedule_.first());  // Their starting points depend on it.
    // Algorithm 2 smooths by ε' / 8, where ε' = ε / (8 ‖C‖).
    const double share = schedule_.smoothing() / 8;
    Pair& pair = pair_.emplace(Pair{marginals_, proof_, smoothed(source_.measure, share),
                                    smoothed({target_.begin(), target_.end()}, share)});
    if (plan_.by_blocks) return coordinate_method(pair, options_, output_of(options_));
    if (options_.method == TransportMethod::kGreenkhorn) return greenkhorn_method(pair);
    return line_search_method(pair, options_.method == TransportMethod::kApdamd,
                              output_of(options_));
  }

  Scalings scalings() const {
    return rule_ ? Scalings{{}, rule_->point(0, marginals_.local().scratch(0))}
                 : compared_->scalings();
  }

  /// Without `check_every` the history is thinned to a check for each tenth more rounds.
  void checked(const Progress& progress) override {
    const Outcome& now = loop_->outcome();
    const bool every = options_.check_every > 0;
    latest_ = {progress.round,
               now.evaluation_seconds + now.step_seconds,
               pair_ ? pair_->sweeps : static_cast<double>(progress.round),
               progress.reg,
               progress.disagreement,
               !every  ? std::nan("")
               : soft_ ? rule_->certify().upper
                       : proof_.round(scalings()).cost};
    if (!history_.empty() && history_.back().round == latest_.round) history_.pop_back();
    if (every || history_.empty() || latest_.round > history_.back().round * 11 / 10)
      history_.push_back(latest_);
  }

  bool interrupts() override { return options_.observer && options_.observer(latest_); }

  TransportResult result_of(const Outcome& outcome) {
    if (soft_ ? !std::isfinite(outcome.upper_bound) : proof_.plan().f.empty())
      fail("the iteration produced no finite plan");
    const ScaledPlan plan =
        soft_ ? ScaledPlan{*source_.geometry, outcome.stage.reg, soft_->f(), soft_->g()}
              : ScaledPlan{*source_.geometry, proof_.plan_reg(), proof_.plan().f, proof_.plan().g};
    DualBound& bound = soft_ ? soft_->potentials() : proof_.potentials();
    TransportResult result{outcome.status, schedule_.reg_to_report({plan.reg}), outcome.rounds};
    result.marginal_error = outcome.error;
    result.cost = soft_ ? outcome.upper_bound : proof_.plan().cost;
    result.cost_before_repair = proof_.plan().cost_before_repair;
    result.cost_lower_bound = bound.value;
    result.source_potential = std::move(bound.source);
    result.target_potential = std::move(bound.target);
    result.method = plan_.method;
    if (options_.keep_scalings) {
      result.source_scaling.assign(plan.f.begin(), plan.f.end());
      result.target_scaling.assign(plan.g.begin(), plan.g.end());
    }
    if (options_.keep_plan) form_plan(plan, result);
    if (options_.keep_moves) result.moves = plan.entries();
    if (options_.map_onto) {
      marginals_.pose({plan.reg});
      result.map = plan.map(marginals_.kernel(0), *options_.map_onto, marginals_.workspace(0));
    }
    // The result is the best of all iterates, so it may be within epsilon when the last is not.
    if (schedule_.accepts(result.cost_lower_bound, result.cost)) result.status = Status::kConverged;
    if (history_.back().round != latest_.round) history_.push_back(latest_);
    result.history = std::move(history_);
    return result;
  }

  /// The cheaper of the best rounded iterate and the rounded average.
  void form_plan(const ScaledPlan& best, TransportResult& result) {
    const auto& [a, geometry] = source_;
    result.plan.resize(a.size() * target_.size());
    parallel_for(result.plan.size() > 100000 ? options_.threads : 1, a.size(),
                 [&](std::size_t i, std::size_t /*thread*/) {
                   const FlushSubnormals flush;
                   best.row(i, Values(result.plan).subspan(i * target_.size(), target_.size()));
                 });
    if (soft_) return;
    result.cost = round_dense_plan(*geometry, a, target_, result.plan);
    if (std::vector<double> average = compared_ ? compared_->take_average() : std::vector<double>();
        !average.empty()) {
      if (const double cost = round_dense_plan(*geometry, a, target_, average);
          cost < result.cost) {
        result.cost = cost;
        result.plan = std::move(average);
      }
    }
    result.cost_lower_bound = std::min(result.cost_lower_bound, result.cost);
  }

  const Agent& source_;
  ConstValues target_;
  const TransportOptions& options_;
  PairPlan plan_;
  std::shared_ptr<const Sampling> sampling_;
  Schedule schedule_;
  Marginals marginals_;
  PairProof proof_;
  std::unique_ptr<Network> network_ = lone_agent();
  std::unique_ptr<TargetObjective> soft_;  ///< Stands in for the objective and the proof.
  /// Either these two are set, or the next two.
  std::optional<FixedTarget> objective_;
  std::unique_ptr<StepRule> rule_;
  std::optional<Pair> pair_;
  std::unique_ptr<PairMethod> compared_;
  std::optional<Loop> loop_;
  TransportCheck latest_;
  std::vector<TransportCheck> history_;
};

}  // namespace

TransportResult solve_entropic(const Agent& source, ConstValues target,
                               const TransportOptions& options, std::optional<WarmPair>& warm,
                               const SoftPair* soft) {
  const auto bins = std::ranges::count_if(target, [](double mass) { return mass > 0; });
  // By then the rounds have taken about as long as Newton's method will.
  const std::int64_t patience = std::max<std::int64_t>(1000, 40 * bins);
  const std::int64_t most_rounds = options.accuracy.max_rounds.value_or(Schedule::kUsualSweeps);
  const PairPlan plan = plan_pair(options, source.measure.size() + target.size());
  if (plan.steps != Steps::kAuto || soft != nullptr || options.accuracy.epsilon ||
      std::cmp_greater(bins, kMostNewtonBins) || source.measure.size() > 10 * kMostNewtonBins ||
      most_rounds <= patience)
    return EntropicSolve(source, target, options, soft).run(warm);

  TransportOptions part = options;
  part.accuracy.max_rounds = patience;
  TransportResult first = EntropicSolve(source, target, part, soft).run(warm);
  if (first.status != Status::kMaxRounds && first.status != Status::kDiverged) return first;
  const Stage last =
      Schedule({first.reg, {}, options.accuracy.tol}, source.geometry->scale(), {}).first();
  {
    const Abandonment scope(options.stop);
    warm = {newton_scalings(*source.geometry, source.measure, target, last.reg, last.tol), last};
  }
  part.accuracy.max_rounds = most_rounds - first.rounds;
  const auto after_first = [before = first.history.back()](TransportCheck check) {
    check.round += before.round + 1;
    check.seconds += before.seconds;
    check.sweeps += before.sweeps;
    return check;
  };
  if (options.observer)
    part.observer = [&](const TransportCheck& check) {
      return options.observer(after_first(check));
    };
  --*part.accuracy.max_rounds;  // Newton's method counts as one.
  TransportResult result = EntropicSolve(source, target, part, soft).run(warm);
  result.rounds += first.rounds + 1;
  std::ranges::transform(result.history, std::back_inserter(first.history), after_first);
  result.history = std::move(first.history);
  return result;
}

std::optional<WarmPair> warm_start_of(const TransportOptions& options, ConstValues target) {
  if (options.start_potential.empty() || !options.accuracy.reg) return std::nullopt;
  WarmPair warm{options.start_potential, {*options.accuracy.reg, options.accuracy.tol}};
  for (std::size_t j = 0; j < target.size(); ++j)
    warm.dual[j] = target[j] > 0 ? warm.dual[j] / warm.stage.reg : kLogZero;
  return warm;
}

int plans_held(const TransportOptions& options) {
  return output_of(options) == Output::kAveragePlan ? 2 : 1;
}

}  // namespace wbary
