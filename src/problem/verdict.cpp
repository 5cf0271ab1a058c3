#include "problem/verdict.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "transport/automatic.h"

namespace wbary {

double relative_width(double lower, double upper) {
  return upper > lower ? (upper - lower) / std::max(std::abs(upper), std::abs(lower)) : 0;
}

std::optional<std::string> pair_warning(const TransportOptions& options, Status status,
                                        double width) {
  const Accuracy& accuracy = options.accuracy;
  const TransportMethod method = options.method;
  if (accuracy.reg || accuracy.epsilon || status == Status::kInterrupted || width <= kDefaultShare)
    return std::nullopt;
  const bool unregularized = method == TransportMethod::kAuto || method == TransportMethod::kExact;
  return fmt::format(
      "up to {:.3g}% of the cost may be in excess of the optimum; {}", 100 * width,
      options.unbalanced ? "--epsilon 1% carries on for longer"
      : !unregularized ? "the default reg is too coarse here, so use --epsilon 1% or --method exact"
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

std::optional<std::string> grid_warning(const Domain& domain, ConstValues cores,
                                        ConstValues spreads, double reg) {
  const std::vector<double> steps = domain.spacing();
  const auto in_costs = [&](std::size_t axis) {
    return cores[axis] / (spreads.empty() ? 1 : spreads[axis]);
  };
  double widest = 0;
  for (std::size_t axis = 0; axis < cores.size(); ++axis) widest = std::max(widest, in_costs(axis));
  for (std::size_t axis = 0; axis < cores.size(); ++axis) {
    const std::string name = excerpt(domain.names[axis]);
    if (cores[axis] == 0) continue;
    if (steps[axis] > 0.75 * cores[axis] || domain.shape[axis] == 1) {
      return fmt::format(
          "the grid cannot resolve the samples: along {} it has {} {:.3g} apart, and most samples "
          "spread over {:.3g}; use --free-support N, or a finer --grid",
          name, counted(domain.shape[axis], "cell"), steps[axis], cores[axis]);
    }
    if (in_costs(axis) < widest / 10 && std::sqrt(reg / 2) > 0.3 * in_costs(axis)) {
      return fmt::format(
          "the grid cannot resolve the samples: {} is on a {:.3g} times smaller scale than another "
          "coordinate, and the blur swamps it; use --standardize, or --free-support N",
          name, widest / in_costs(axis));
    }
  }
  return std::nullopt;
}

std::optional<std::string> debias_warning(double reg, double step) {
  if (reg <= 1.5 * step || step == 0) return std::nullopt;
  return fmt::format(
      "reg is {:.3g} times the cost of a step, and debiasing undoes so wide a blur only slowly: "
      "fine detail may be far less accurate than --tol; a --reg near {:.3g} keeps it",
      reg / step, step);
}

std::vector<std::string> mass_notes(ConstValues totals, ConstValues clipped, bool scaled,
                                    FunctionRef<std::string(std::size_t)> name_of) {
  const double most = std::ranges::max(totals);
  double least = most;
  std::vector<double> shares(totals.size());
  double mean = 0;
  for (std::size_t k = 0; k < totals.size(); ++k) {
    if (totals[k] == 0) continue;
    least = std::min(least, totals[k]);
    mean += shares[k] = clipped[k] / (clipped[k] + totals[k]);
  }
  mean /= static_cast<double>(totals.size()) - static_cast<double>(std::ranges::count(totals, 0));
  std::vector<std::string> notes;
  if (const auto worst = std::ranges::max_element(shares); *worst > 0) {
    notes.push_back(fmt::format(
        "--negative clip dropped {:.3g}% of an input's absolute mass on average, and {:.3g}% of {}",
        100 * mean, 100 * *worst, name_of(static_cast<std::size_t>(worst - shares.begin()))));
  }
  if (scaled && most >= 2 * least) {
    notes.push_back(
        fmt::format("the inputs' totals range from {:.3g} to {:.3g}, and each was scaled to 1; "
                    "--unbalanced RHO keeps them",
                    least, most));
  }
  return notes;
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
