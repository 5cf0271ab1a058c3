#include "iterate/schedule.h"

#include <algorithm>
#include <cmath>

#include "base/refuse.h"

namespace wbary {
namespace {

constexpr double kFactor = 4;
constexpr double kEarlyTol = 1e-2;
/// Above this share of the costs' spread a solve takes only a few rounds.
constexpr double kEasyReg = 1e-2;
/// A coarser level is solved to this many times the cost of its step over the regularization.
constexpr double kLevelTol = 5e-3;
/// A pair's default blurs over about one cell, but over no less than this share of the spread.
constexpr double kLeastDefaultReg = 1e-4;

/// Stands in for the spread where no atom has a choice.
double size_of_costs(const Geometry::Scale& scale) {
  const double size = std::max(-scale.lowest, scale.highest);
  return size > 1e-200 ? size : 1;
}

}  // namespace

Schedule::Schedule(const Accuracy& accuracy, const Geometry::Scale& scale, const Settings& settings)
    : accuracy_(accuracy),
      settings_(settings),
      spread_(scale.spread > 0 ? scale.spread : size_of_costs(scale)),
      step_(scale.step) {
  const double easy = kEasyReg * spread_;
  if (settings.single) {
    target_ = accuracy.reg.value_or(0);
    return;
  }
  if (accuracy.relative) settings_.paper = false;  // Its formulas need epsilon itself.
  // Mass that is out of place may have no direct way back, and then costs more to mend.
  if (scale.forbidden_cost > 0)
    accuracy_.tol *= std::clamp(spread_ / (scale.detour_cost - scale.lowest), 1e-3, 1.0);
  if (!settings.warm_start) settings_.coarsest = 0;
  if (!accuracy.epsilon) {
    const double least = settings.sharp && step_ > 0 ? 0 : kLeastDefaultReg * spread_;
    target_ = accuracy.reg.value_or(std::clamp(step_, least, easy));
  } else if (settings_.paper) {
    target_ =
        *accuracy.epsilon / (4 * std::log(std::max(2.0, static_cast<double>(settings.points))));
  } else {
    // The bounds of a coarser grid prove nothing, so with levels those stages are a prelude.
    target_ = std::max(accuracy.relative ? 0 : *accuracy.epsilon,
                       settings_.coarsest > 0 ? std::min(kFactor * step_, easy) : easy);
  }
  if (!accuracy.reg) target_ = std::min(target_, settings.limits.highest_last);
  if (!(std::max(scale.spread, std::abs(scale.lowest)) / target_ < 1e250 && target_ > 1e-290)) {
    refuse("‹reg› is {}, too small beside costs as large as {} for double precision", target_,
           scale.highest);
  }
  if (scale.forbidden_cost > 0 && 100 * target_ > scale.forbidden_cost - scale.highest)
    refuse("‹reg› is {}, so far above the costs that forbidden moves would be made", target_);
}

double widest_bounds(const Accuracy& accuracy, double cost) {
  return accuracy.epsilon.value_or(0) * (accuracy.relative ? std::abs(cost) : 1);
}

bool Schedule::accepts(double lower, double upper) const {
  return has_epsilon() && upper - lower <= widest_bounds(accuracy_, upper);
}

Stage Schedule::first() const {
  if (accuracy_.epsilon && settings_.paper) return {target_, 1};
  if (settings_.starts_close) return at(target_, 0);
  double reg = target_;
  while (settings_.warm_start &&
         reg * kFactor <= std::min(kEasyReg * spread_, settings_.limits.highest_first))
    reg *= kFactor;
  return at(reg, level_for(reg));
}

Stage Schedule::resumed(Stage stage) const {
  if (stage.level < 0 || stage.level > settings_.coarsest || !(stage.reg > 0 || settings_.single))
    refuse("the saved stage, of reg {} on level {}, is none of this solve's", stage.reg,
           stage.level);
  return !accuracy_.epsilon && stage.reg == target_ && stage.level == 0 ? at(target_, 0) : stage;
}

Stage Schedule::last_look(Stage stage) const {
  while (settings_.is_sampled && stage.reg > std::max(target_, step_)) stage.reg /= kFactor;
  return finest(stage);
}

std::int64_t Schedule::level_for(double reg) const {
  const double most = settings_.is_volume || settings_.is_sampled ? reg : reg / 2;
  std::int64_t level = 0;
  for (double cost = kFactor * step_; level < settings_.coarsest && cost <= most; cost *= kFactor)
    ++level;
  return level;
}

Stage Schedule::at(double reg, std::int64_t level) const {
  const double last = accuracy_.epsilon ? kEarlyTol : accuracy_.tol;
  if (reg != target_) return {reg, std::max(kEarlyTol, last), level};
  if (level == 0) return {reg, last};
  // Solving more closely than the grid can resolve would not help the next level.
  const double coarseness = std::ldexp(step_, static_cast<int>(2 * level)) / reg;
  return {reg, std::max(kLevelTol * coarseness, last), level};
}

std::int64_t Schedule::max_rounds(std::int64_t rounds_per_sweep) const {
  return accuracy_.max_rounds.value_or(kUsualSweeps * rounds_per_sweep);
}

double Schedule::smoothing() const {
  return settings_.paper && accuracy_.epsilon ? std::min(1.0, *accuracy_.epsilon / spread_) / 8 : 0;
}

std::optional<Stage> Schedule::after(Stage stage) const {
  if (stage.reg == target_)
    return stage.level > 0 ? std::optional(at(target_, stage.level - 1)) : std::nullopt;
  const double reg = stage.reg / kFactor;  // Exact, since the factor is a power of two.
  return at(reg, std::min(stage.level, level_for(reg)));
}

std::optional<Stage> Schedule::after(Stage stage, const Enclosure& bounds) const {
  const double epsilon = widest_bounds(accuracy_, bounds.upper);
  const double width = bounds.width();
  // The allowance for rounding only grows as the regularization falls.
  const bool hopeless = bounds.allowance > epsilon && width < 1e-5 * spread_;
  if (hopeless || width < 2 * bounds.allowance || stage.tol < 1e-14) return std::nullopt;
  if (settings_.paper) return Stage{stage.reg, stage.tol / 2};
  // Two things keep the bounds apart: the repair of the marginals, which falls with the tolerance,
  // and the blur, which falls with the regularization.
  const double blur = width - bounds.repair;
  if (bounds.repair > 0.5 * width || blur < 0.9 * epsilon)
    return Stage{stage.reg, stage.tol / kFactor};
  const double factor = std::clamp(0.75 * epsilon / blur, 1 / kFactor, 0.7);
  // A few huge costs make for many stages, which alone must not push the tolerance into the noise.
  return Stage{stage.reg * factor, std::max(stage.tol * factor, std::min(stage.tol, 1e-10))};
}

std::vector<double> smoothed(std::vector<double> mass, double share) {
  for (double& value : mass) value = (1 - share) * value + share / static_cast<double>(mass.size());
  return mass;
}

}  // namespace wbary
