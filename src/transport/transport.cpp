#include "wbary/transport/transport.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/stopwatch.h"
#include "geometry/dense_ops.h"
#include "geometry/vector_ops.h"
#include "transport/certificate.h"
#include "transport/pair.h"
#include "transport/schedule.h"
#include "transport/validate.h"

namespace wbary {
namespace {

bool is_coordinate_method(const TransportOptions& options) {
  return options.method == TransportMethod::kApdgcd || options.method == TransportMethod::kApdrcd;
}
bool is_paper_form(const TransportOptions& options) {
  return is_coordinate_method(options) && options.steps == Steps::kLipschitz;
}
bool is_scaled_form(const TransportOptions& options) {
  return is_coordinate_method(options) && options.steps == Steps::kScaled;
}

/// Under epsilon only the bounds matter, so the average is worth its cost only for a kept plan.
Output output_of(const TransportOptions& options) {
  const bool averages = is_paper_form(options) || options.method == TransportMethod::kApdagd ||
                        options.method == TransportMethod::kApdamd;
  if (averages && options.keep_plan) return Output::kAveragePlan;
  return averages && !options.accuracy.epsilon ? Output::kAverageMarginals : Output::kLastIterate;
}

std::unique_ptr<PairMethod> make_method(Pair& pair, const TransportOptions& options) {
  const std::size_t coordinates = pair.a.size() + pair.b.size();
  if (is_scaled_form(options) && options.block.size(coordinates) == coordinates)
    return semi_dual_method(pair, true);
  if (is_coordinate_method(options)) return coordinate_method(pair, options, output_of(options));
  if (options.method == TransportMethod::kSinkhorn) return semi_dual_method(pair, false);
  if (options.method == TransportMethod::kGreenkhorn) return greenkhorn_method(pair);
  return line_search_method(pair, options.method == TransportMethod::kApdamd, output_of(options));
}

/// Threads cost more than they save on small products.
int useful_threads(const Geometry& geometry, int threads) {
  if (geometry.product_work() < 5e5) return 1;
  return threads > 0 ? threads : default_threads();
}

/// Takes an iterative method through the schedule's stages, keeping the best bounds seen.
class Solve {
 public:
  Solve(const Geometry& geometry, const std::vector<double>& a, const std::vector<double>& b,
        const TransportOptions& options)
      : a_(a),
        b_(b),
        options_(options),
        schedule_(options.accuracy, geometry.scale(),
                  options.warm_start.value_or(is_scaled_form(options)), is_paper_form(options),
                  b.size()),
        stage_(schedule_.first()),
        kernel_(geometry.kernel()),
        work_(useful_threads(geometry, options.threads)),
        // Algorithm 2 smooths by ε' / 8, where ε' = ε / (8 ‖C‖).
        pair_{geometry,
              *kernel_,
              work_,
              smoothed(a, schedule_.smoothing() / 8),
              smoothed(b, schedule_.smoothing() / 8),
              stage_.reg},
        method_(make_method(pair_, options)) {
    result_.cost = std::numeric_limits<double>::infinity();
    result_.cost_lower_bound = -result_.cost;
  }

  TransportResult run() {
    const std::int64_t max_rounds = schedule_.max_rounds(method_->rounds_per_sweep());
    const std::int64_t period =
        options_.check_every > 0 ? options_.check_every : method_->check_period();
    begin_stage(1);
    while (true) {
      if (const auto status = check(result_.rounds >= max_rounds)) return finish(*status);
      const ScopeTimer timer(seconds_);
      const std::int64_t until = std::min(max_rounds, result_.rounds + period);
      while (result_.rounds < until) method_->step(result_.rounds++);
    }
  }

 private:
  void begin_stage(double ratio) {
    const ScopeTimer timer(seconds_);
    pair_.reg = stage_.reg;
    kernel_->set_reg(stage_.reg, work_.threads());
    method_->begin_stage(ratio);
  }

  std::optional<Status> check(bool out_of_rounds) {
    result_.marginal_error = method_->marginal_error();
    latest_ = {result_.rounds,         seconds_,    pair_.sweeps, stage_.reg,
               result_.marginal_error, std::nan("")};
    if (options_.check_every > 0) latest_.cost = round_iterate().cost;
    if (options_.check_every > 0 || result_.history.empty() ||
        result_.rounds > result_.history.back().round * 11 / 10) {
      result_.history.push_back(latest_);
    }
    while (result_.marginal_error <= stage_.tol) {
      if (const auto status = end_stage()) return status;
      result_.marginal_error = method_->marginal_error();
    }
    if (method_->diverged()) return Status::kDiverged;
    if (out_of_rounds) return Status::kMaxRounds;
    if (options_.observer && options_.observer(latest_)) return Status::kInterrupted;
    return std::nullopt;
  }

  std::optional<Status> end_stage() {
    std::optional<Stage> next;
    if (const auto epsilon = options_.accuracy.epsilon) {
      const Enclosure bounds = certify();
      if (result_.cost - result_.cost_lower_bound <= *epsilon) return Status::kConverged;
      next = schedule_.after(stage_, bounds);
      if (!next) return Status::kEpsilonUnreachable;
    } else {
      next = schedule_.after(stage_);
      if (!next) return Status::kConverged;
    }
    const Stage last = std::exchange(stage_, *next);
    if (stage_.reg != last.reg) begin_stage(last.reg / stage_.reg);
    return std::nullopt;
  }

  RoundedPlan round_iterate() {
    return round_plan(pair_.geometry, *kernel_, stage_.reg, a_, b_, method_->f(), method_->g(),
                      work_);
  }

  /// Bounds from the current iterate; the result keeps the best of each.
  Enclosure certify() {
    RoundedPlan plan = round_iterate();
    std::vector<double> guess(method_->g().begin(), method_->g().end());
    rescale(guess, stage_.reg);
    DualBound bound = dual_bound(pair_.geometry, a_, b_, std::move(guess), work_);
    const Enclosure bounds{bound.value, plan.cost, plan.repair, plan.allowance};
    if (bound.value > result_.cost_lower_bound) {
      result_.cost_lower_bound = bound.value;
      result_.source_potential = std::move(bound.source);
      result_.target_potential = std::move(bound.target);
    }
    if (plan.cost < result_.cost) {
      result_.cost = plan.cost;
      result_.reg = schedule_.reg_to_report(stage_);
      best_ = std::move(plan);
      best_reg_ = stage_.reg;
    }
    return bounds;
  }

  /// The cheaper of the best rounded iterate and the rounded average.
  void form_plan() {
    result_.plan.resize(a_.size() * b_.size());
    for (std::size_t i = 0; i < a_.size(); ++i) {
      const Values row = Values(result_.plan).subspan(i * b_.size(), b_.size());
      pair_.geometry.row(i, row);
      dense::plan_row({row, 0, 1 / best_reg_}, best_.f[i], best_.g, row);
    }
    result_.cost = round_dense_plan(pair_.geometry, a_, b_, result_.plan);
    if (std::vector<double> average = method_->take_average(); !average.empty()) {
      if (const double cost = round_dense_plan(pair_.geometry, a_, b_, average);
          cost < result_.cost) {
        result_.cost = cost;
        result_.plan = std::move(average);
      }
    }
    result_.cost_lower_bound = std::min(result_.cost_lower_bound, result_.cost);
  }

  TransportResult finish(Status status) {
    const auto epsilon = options_.accuracy.epsilon;
    if (!epsilon || status != Status::kConverged) certify();
    if (best_.f.empty()) fail("the iteration produced no finite plan");
    if (options_.keep_plan) form_plan();
    result_.status = epsilon && result_.cost - result_.cost_lower_bound <= *epsilon
                         ? Status::kConverged
                         : status;
    if (result_.history.back().round != latest_.round) result_.history.push_back(latest_);
    return std::move(result_);
  }

  ConstValues a_;
  ConstValues b_;
  const TransportOptions& options_;
  Schedule schedule_;
  Stage stage_;
  std::unique_ptr<Kernel> kernel_;
  Workspace work_;
  Pair pair_;
  std::unique_ptr<PairMethod> method_;
  TransportResult result_;
  TransportCheck latest_;
  RoundedPlan best_;
  double best_reg_ = 0;
  double seconds_ = 0;
};

}  // namespace

TransportResult solve_transport(const GeometryPtr& geometry, std::span<const double> source,
                                std::span<const double> target, const TransportOptions& options) {
  const Stopwatch watch;
  validate(options.accuracy);
  validate(options.block);
  if (!geometry) refuse("the geometry is missing");
  if (source.size() != geometry->atoms() || target.size() != geometry->points()) {
    refuse("the measures have {} and {} bins, but the cost has shape ({}, {})", source.size(),
           target.size(), geometry->atoms(), geometry->points());
  }
  if (options.keep_plan) {
    const double copies = output_of(options) == Output::kAveragePlan ? 2 : 1;
    require_memory(
        8 * copies * static_cast<double>(source.size()) * static_cast<double>(target.size()),
        fmt::format("a plan of {} × {} entries", source.size(), target.size()));
  }
  std::vector<double> a(source.begin(), source.end());
  std::vector<double> b(target.begin(), target.end());
  normalize_measure(a, "the source");
  normalize_measure(b, "the target");

  const auto rough = [&] {
    TransportOptions brief;
    brief.accuracy = {std::nullopt, std::nullopt, 1e-3, 100};
    brief.threads = options.threads;
    TransportResult guess = Solve(*geometry, a, b, brief).run();
    return DualBound{std::move(guess.source_potential), std::move(guess.target_potential)};
  };
  const bool exact = options.method == TransportMethod::kExact;
  TransportResult result = exact ? solve_exactly(*geometry, a, b, options.keep_plan, rough)
                                 : Solve(*geometry, a, b, options).run();
  if (const auto epsilon = options.accuracy.epsilon;
      epsilon && result.status == Status::kConverged &&
      result.cost - result.cost_lower_bound > *epsilon) {
    result.status = Status::kEpsilonUnreachable;
  }
  result.solve_seconds = watch.seconds();
  return result;
}

}  // namespace wbary
