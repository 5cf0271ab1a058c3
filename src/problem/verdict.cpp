#include "problem/verdict.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "transport/automatic.h"

namespace wbary {

double relative_width(double lower, double upper) {
  return upper > lower ? (upper - lower) / std::max(std::abs(upper), std::abs(lower)) : 0;
}

std::optional<std::string> pair_warning(const Accuracy& accuracy, TransportMethod method,
                                        Status status, double width) {
  if (accuracy.reg || accuracy.epsilon || status == Status::kInterrupted || width <= kDefaultShare)
    return std::nullopt;
  const bool unregularized = method == TransportMethod::kAuto || method == TransportMethod::kExact;
  return fmt::format(
      "up to {:.3g}% of the cost may be in excess of the optimum; {}", 100 * width,
      !unregularized ? "the default reg is too coarse here, so use --epsilon 1% or --method exact"
      : status == Status::kConverged
          ? "double precision cannot resolve more, so mark forbidden moves as inf in --cost, or "
            "leave out far outliers"
          : "--method exact --epsilon 1% carries on for as long as 1% takes");
}

std::optional<std::string> barycenter_warning(const Accuracy& accuracy, double lower,
                                              double upper) {
  if (accuracy.reg || accuracy.epsilon || relative_width(lower, upper) <= 0.75) return std::nullopt;
  return fmt::format(
      "the cost is {:.3g}, but the optimum may be as low as {:.3g}: the default reg blurs about as "
      "far as the measures differ, or further; use --epsilon 1%, or a smaller --reg",
      upper, lower);
}

std::string origin_of_reg(double reg, const Geometry::Scale& scale, bool on_a_grid) {
  if (scale.spread == 0) return "the costs leave no choice, so any would do";
  const double share = reg / scale.spread;
  // A stored cost's step has a floor of its range over a square number; see `typical_step`.
  const bool floored = std::abs(std::sqrt(1 / share) - std::round(std::sqrt(1 / share))) < 1e-9;
  if (reg == scale.step && on_a_grid) return "the cost of one step";
  if (reg == scale.step && !floored) return "the typical gap between a bin's two cheapest moves";
  return fmt::format("{:.3g}% of the costs' range", 100 * share);
}

}  // namespace wbary
