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
/// The default blurs over about one cell, but no less than this share of the spread, so that fine
/// grids still converge in a few hundred rounds.
constexpr double kLeastDefaultReg = 1e-4;

}  // namespace

Schedule::Schedule(const Accuracy& accuracy, const Geometry::Scale& scale, bool warm_start,
                   bool paper, std::size_t points)
    : accuracy_(accuracy),
      spread_(scale.spread > 0 ? scale.spread : 1),
      warm_start_(warm_start),
      paper_(paper) {
  if (!accuracy.epsilon) {
    target_ = accuracy.reg.value_or(
        std::clamp(scale.step, kLeastDefaultReg * spread_, kEasyReg * spread_));
  } else if (paper) {
    target_ = *accuracy.epsilon / (4 * std::log(std::max(2.0, static_cast<double>(points))));
  } else {
    target_ = std::max(*accuracy.epsilon, kEasyReg * spread_);
  }
  if (!(std::max(scale.spread, std::abs(scale.lowest)) / target_ < 1e250 && target_ > 1e-290)) {
    refuse("reg is {}, too small beside costs as large as {} for double precision", target_,
           scale.highest);
  }
}

Stage Schedule::first() const {
  if (accuracy_.epsilon) return {target_, paper_ ? 1 : kEarlyTol};
  double reg = target_;
  while (warm_start_ && reg * kFactor <= kEasyReg * spread_) reg *= kFactor;
  return {reg, reg == target_ ? accuracy_.tol : std::max(kEarlyTol, accuracy_.tol)};
}

std::int64_t Schedule::max_rounds(std::int64_t rounds_per_sweep) const {
  return accuracy_.max_rounds.value_or(100000 * rounds_per_sweep);
}

double Schedule::smoothing() const {
  return paper_ && accuracy_.epsilon ? std::min(1.0, *accuracy_.epsilon / spread_) / 8 : 0;
}

std::optional<Stage> Schedule::after(Stage stage) const {
  if (stage.reg == target_) return std::nullopt;
  const double reg = stage.reg / kFactor;  // Exact, since the factor is a power of two.
  return Stage{reg, reg == target_ ? accuracy_.tol : stage.tol};
}

std::optional<Stage> Schedule::after(Stage stage, const Enclosure& bounds) const {
  const double epsilon = accuracy_.epsilon.value_or(0);
  const double width = bounds.width();
  // The allowance for rounding only grows as the regularization falls.
  const bool hopeless = bounds.allowance > epsilon && width < 1e-5 * spread_;
  if (hopeless || width < 2 * bounds.allowance || stage.tol < 1e-14) return std::nullopt;
  if (paper_) return Stage{stage.reg, stage.tol / 2};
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
