#include "problem/verdict.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "base/vector_ops.h"
#include "geometry/dense/matrix.h"
#include "models/table.h"
#include "transport/automatic.h"

namespace wbary {

namespace {

constexpr const char* kBeyondDoubles =
    "double precision cannot resolve more, so mark forbidden moves as inf in ‹cost›, or leave out "
    "far outliers";

}  // namespace

double relative_width(double lower, double upper) {
  if (std::isinf(lower)) return 1;
  return upper > lower ? (upper - lower) / std::max(std::abs(upper), std::abs(lower)) : 0;
}

std::optional<std::string> pair_warning(const TransportOptions& options, Status status,
                                        double width) {
  const Accuracy& accuracy = options.accuracy;
  const TransportMethod method = options.method;
  if (accuracy.reg || accuracy.epsilon || status == Status::kInterrupted || width <= kDefaultShare)
    return std::nullopt;
  const bool unregularized = method == TransportMethod::kAuto || method == TransportMethod::kExact;
  if (!unregularized && status != Status::kConverged) return std::nullopt;
  return fmt::format("up to {:.3g}% of the cost may be in excess of the optimum; {}", 100 * width,
                     !unregularized ? "the default reg is too coarse here, so use ‹method› exact"
                     : status == Status::kConverged ? kBeyondDoubles
                     : make_model(ModelChoice::of(options))->traits().penalty
                         ? "‹method› exact carries on to the optimum"
                         : "‹method› exact ‹epsilon› 1% carries on for as long as 1% takes");
}

double divergence_gap(const TransportResult& result) {
  if (result.divergence_reg == 0 || std::isnan(result.divergence)) return 0;
  const double gap = std::max(std::abs(result.divergence - result.cost),
                              std::abs(result.divergence - result.cost_lower_bound));
  // The means of equal clouds differ by rounding.
  if (gap <= 1e-25 * result.divergence_reg) return 0;
  return gap / std::max(std::abs(result.cost), std::abs(result.divergence));
}

std::optional<std::string> divergence_warning(const Accuracy& accuracy, Status status, double gap) {
  if (accuracy.reg || status != Status::kConverged || gap <= kDefaultShare) return std::nullopt;
  return fmt::format(
      "at the default reg the Sinkhorn divergence may be {:.3g}% away from the unregularized cost; "
      "read the cost for that, or choose the divergence's own ‹reg›",
      100 * gap);
}

std::optional<std::string> barycenter_warning(const SolvedBarycenter& solved,
                                              const Model::Traits& traits) {
  if (solved.result.status != Status::kConverged) return std::nullopt;
  const Accuracy& accuracy = solved.asked;
  const Geometry::Scale& scale = solved.scale;
  const double lower = solved.result.cost_lower_bound;
  const double upper = solved.result.cost;
  const double mass = solved.mean_total;
  const std::optional<double> rho = traits.penalty;
  // Equal measures leave this much of the penalties to rounding.
  if (rho && upper - lower <= 1e-25 * *rho * mass) return std::nullopt;
  const double width = relative_width(lower, upper);
  // Only a blur of a few steps can be taken out. Costs of very unlike sizes make it wider.
  const bool is_wide = solved.result.reg > 10 * scale.step ||
                       scale.step == least_step(scale.spread, solved.result.barycenter.size());
  if (solved.result.sharpened && !(is_wide && width > 0.25)) return std::nullopt;
  if (solved.result.reg == 0) {
    // Spreading each bin over its cell may cost up to a step, and is what was wanted.
    if (width <= kDefaultShare || solved.result.disagreement > 0 || upper - lower <= scale.step)
      return std::nullopt;
    return fmt::format("the bounds on the cost are {:.3g} and {:.3g}; {}", lower, upper,
                       kBeyondDoubles);
  }
  if (accuracy.reg || accuracy.epsilon || width <= kDefaultShare) return std::nullopt;
  // Rounding keeps the bounds about a tenth of this apart, and no share of a cost of 0 is within
  // reach.
  const double reachable =
      1e-7 * mass *
      std::max({-scale.lowest, scale.detour_cost, scale.highest, 1e-10 * rho.value_or(0)});
  const double epsilon = std::max(kDefaultShare * std::abs(upper), reachable);
  const std::string advice =
      kDefaultShare * std::max(lower, -upper) >= reachable ? "‹epsilon› 1% proves it to 1%"
      : epsilon < (upper - lower) / 2 ? fmt::format("‹epsilon› {:.1g} narrows that", epsilon)
                                      : kBeyondDoubles;
  return fmt::format(
      "this problem keeps the blur of the default reg{}, which leaves the optimal cost between "
      "{:.3g} and {:.3g}; {}",
      width > 0.75 ? ", about as wide as the measures differ, or wider" : "", lower, upper, advice);
}

std::optional<std::string> cost_note(const SolvedBarycenter& solved) {
  const BarycenterResult& result = solved.result;
  if (result.cost_excess <= kDefaultShare * result.cost + 1e-9 * solved.scale.step)
    return std::nullopt;
  return fmt::format(
      "the cost may be up to {:.2g}% above this barycenter's exact cost, which wbary distances "
      "can find",
      100 * result.cost_excess / result.cost);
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
          "spread over {:.3g}; use ‹free-support› N, or a finer ‹grid›",
          name, counted(domain.shape[axis], "cell"), steps[axis], cores[axis]);
    }
    if (in_costs(axis) < widest / 10 && std::sqrt(reg / 2) > 0.3 * in_costs(axis)) {
      return fmt::format(
          "the grid cannot resolve the samples: {} is on a {:.3g} times smaller scale than another "
          "coordinate, and the blur swamps it; use ‹standardize›, or ‹free-support› N",
          name, widest / in_costs(axis));
    }
  }
  return std::nullopt;
}

std::vector<std::string> mass_notes(ConstValues totals, ConstValues clipped, bool scaled,
                                    FunctionRef<std::string(std::size_t)> name_of) {
  const double most = vec::extremes(totals).highest;
  const double least = std::min(most, vec::min_where(totals, totals, 0));
  std::vector<double> shares(vec::sum(clipped) > 0 ? totals.size() : 0);
  double mean = 0;
  for (std::size_t k = 0; k < shares.size(); ++k) {
    if (totals[k] > 0) mean += shares[k] = clipped[k] / (clipped[k] + totals[k]);
  }
  std::vector<std::string> notes;
  if (mean > 0) {
    const auto worst = std::ranges::max_element(shares);
    mean /= static_cast<double>(totals.size()) - static_cast<double>(std::ranges::count(totals, 0));
    notes.push_back(fmt::format(
        "‹negative› clip dropped {:.3g}% of an input's absolute mass on average, and {:.3g}% of {}",
        100 * mean, 100 * *worst, name_of(static_cast<std::size_t>(worst - shares.begin()))));
  }
  if (scaled && most >= 2 * least) {
    notes.push_back(
        fmt::format("the inputs' totals range from {:.3g} to {:.3g}, and each was scaled to 1; "
                    "‹unbalanced› RHO keeps them",
                    least, most));
  }
  return notes;
}

std::string origin_of_reg(double reg, const Geometry::Scale& scale, bool on_a_grid,
                          const Model::Traits& traits) {
  if (!traits.low_reg_reason.empty() && reg < std::min(scale.step, 0.01 * scale.spread))
    return std::string(traits.low_reg_reason);
  if (scale.spread == 0) return "the costs leave no choice, so any would do";
  const double share = reg / scale.spread;
  // A stored cost's step has a floor of its range over a square number; see `typical_step`.
  const bool floored = std::abs(std::sqrt(1 / share) - std::round(std::sqrt(1 / share))) < 1e-9;
  if (reg == scale.step && on_a_grid) return "the cost of one step";
  if (reg == scale.step && !floored) return "the typical gap between a bin's two cheapest moves";
  return fmt::format("{:.3g}% of the costs' range", 100 * share);
}

}  // namespace wbary
