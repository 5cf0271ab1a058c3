#include "objective/certificate.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/vector_ops.h"

namespace wbary {
namespace {

constexpr double kRoundoff = 4 * std::numeric_limits<double>::epsilon();

/// Σ mass |x|
double mean_size(ConstValues mass, ConstValues x) {
  double sum = 0;
  for (std::size_t i = 0; i < x.size(); ++i) sum += x[i] > kLogFloor ? mass[i] * std::abs(x[i]) : 0;
  return sum;
}

/// Lowers `scaling` until exp(scaling + log_sums) ≤ target.
void cap(Values scaling, ConstValues log_sums, ConstValues target, Values spare) {
  vec::log(target, 0, spare);
  for (std::size_t i = 0; i < scaling.size(); ++i) {
    scaling[i] = spare[i] < kLogFloor ? kLogZero : std::min(scaling[i], spare[i] - log_sums[i]);
  }
}

/// Turns `log_sums` into exp(scaling + log_sums).
void marginal(ConstValues scaling, Values log_sums) {
  vec::combine(1, log_sums, 1, scaling, log_sums);
  vec::exp(log_sums, 0, log_sums);
}

void shortfall(Values sums, ConstValues target) {
  for (std::size_t i = 0; i < target.size(); ++i) sums[i] = std::max(target[i] - sums[i], 0.0);
}

void leave_out_empty(Values potential, ConstValues mass) {
  for (std::size_t i = 0; i < mass.size(); ++i) {
    if (mass[i] == 0) potential[i] = kLogZero;
  }
}

}  // namespace

RoundedPlan round_plan(const Geometry& geometry, const Kernel& kernel, double reg, ConstValues a,
                       ConstValues b, ConstValues f, ConstValues g, Workspace& work, double stake) {
  RoundedPlan plan{{f.begin(), f.end()}, {g.begin(), g.end()}};
  // Moving a constant from g to f changes no plan. A warm start can inflate that constant, and
  // with it the rounding error.
  const auto peak = static_cast<std::size_t>(std::ranges::max_element(b) - b.begin());
  const double most = geometry.greatest(b.empty() ? 0 : b[peak]);
  const double shift = geometry.greatest(!b.empty() && b[peak] == most ? g[peak] : kLogZero);
  for (double& value : plan.f) value += shift;
  for (double& value : plan.g) value -= shift;
  plan.f.resize(a.size(), -kLogZero);
  std::vector<double> rows(a.size());
  std::vector<double> columns(b.size());
  {
    std::vector<double> spare(std::max(a.size(), b.size()));
    kernel.log_rows(plan.g, rows, work);
    cap(plan.f, rows, a, spare);
    kernel.log_columns(plan.f, columns, work);
    cap(plan.g, columns, b, spare);
  }
  kernel.log_rows(plan.g, rows, work);
  marginal(plan.f, rows);
  marginal(plan.g, columns);
  const double kept = plan.cost_before_repair =
      kernel.plan_cost({plan.f, plan.g, rows, columns}, work);
  shortfall(rows, a);
  shortfall(columns, b);

  // The two shortfalls have equal sums but for rounding, which the allowance covers.
  Geometry::Scale scale = geometry.scale();
  if (scale.forbidden_cost > 0 && stake > 0) {
    scale.detour_cost +=
        stake > scale.spread ? stake * geometry.total(static_cast<double>(b.size())) : 0;
    scale.highest = scale.detour_cost;
  }
  const double missing =
      std::max(geometry.total(vec::sum(rows)), geometry.total(vec::sum(columns)));
  double rank_one =
      missing > 0 ? geometry.transforms().product_cost(rows, columns, work) / missing : 0;
  if (scale.forbidden_cost > 0) {
    rank_one = std::min(rank_one, missing * scale.detour_cost);
    plan.forbidden = kernel.forbidden_mass(plan.f, plan.g, work);
  }
  plan.repair = std::max(0.0, rank_one - missing * scale.lowest);

  // Each entry is the exponential of a sum of large terms, and inherits their rounding errors.
  const double exponents = kSafeNats + geometry.total(mean_size(a, plan.f) + mean_size(b, plan.g)) +
                           std::abs(kept) / reg;
  plan.allowance = kRoundoff * exponents *
                   std::max(std::abs(scale.lowest),
                            std::abs(scale.forbidden_cost > 0 ? scale.detour_cost : scale.highest));
  plan.cost = std::min(kept + rank_one + plan.allowance, scale.highest);
  plan.missing_rows = std::move(rows);
  return plan;
}

double round_dense_plan(const Geometry& geometry, ConstValues a, ConstValues b, Values plan) {
  const auto row = [&](std::size_t i) { return plan.subspan(i * b.size(), b.size()); };
  std::vector<double> columns(b.size());
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (const double sum = vec::sum(row(i)); sum > a[i]) vec::scale(a[i] / sum, row(i), row(i));
    vec::combine(1, columns, 1, row(i), columns);
  }
  std::vector<double> factors(b.size());
  for (std::size_t j = 0; j < b.size(); ++j) {
    factors[j] = columns[j] > b[j] ? b[j] / columns[j] : 1;
    columns[j] = std::max(b[j] - columns[j], 0.0);
  }
  const double missing = vec::sum(columns);
  std::vector<double> costs(b.size());
  const Geometry::Scale scale = geometry.scale();
  double cost = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    const Values entries = row(i);
    for (std::size_t j = 0; j < b.size(); ++j) entries[j] *= factors[j];
    if (missing > 0)
      vec::combine(1, entries, std::max(a[i] - vec::sum(entries), 0.0) / missing, columns, entries);
    geometry.entries().row(i, costs);
    for (std::size_t j = 0; j < b.size() && scale.forbidden_cost > 0; ++j) {
      if (costs[j] == scale.forbidden_cost)
        cost += scale.detour_cost * std::exchange(entries[j], 0);
    }
    cost += vec::dot(entries, costs);
  }
  return cost;
}

double row_bound(const Geometry& geometry, ConstValues a, ConstValues minima) {
  return geometry.total(vec::dot(a, minima) - kRoundoff * mean_size(a, minima));
}

DualBound feasible_potentials(const Geometry& geometry, ConstValues a, ConstValues b,
                              std::vector<double> guess, Workspace& work) {
  DualBound bound{std::vector<double>(a.size()), std::move(guess)};
  leave_out_empty(bound.target, b);
  geometry.transforms().min_rows(bound.target, bound.source, work);
  leave_out_empty(bound.source, a);
  geometry.transforms().min_columns(bound.source, bound.target, work);
  geometry.transforms().min_rows(bound.target, bound.source, work);
  return bound;
}

void fill_potentials(const Geometry& geometry, Values f, Values g) {
  const auto is_missing = [](double potential) { return potential < kLogFloor; };
  Workspace work;
  for (const Values side : {g, f}) {
    if (std::ranges::none_of(side, is_missing)) continue;
    std::vector<double> highest(side.size());
    if (side.data() == f.data()) {
      geometry.transforms().min_rows(g, highest, work);
    } else if (!std::ranges::all_of(f, is_missing)) {
      geometry.transforms().min_columns(f, highest, work);
    }
    for (std::size_t k = 0; k < side.size(); ++k)
      side[k] = is_missing(side[k]) ? highest[k] : side[k];
  }
}

DualBound dual_bound(const Geometry& geometry, ConstValues a, ConstValues b,
                     std::vector<double> guess, Workspace& work) {
  DualBound bound = feasible_potentials(geometry, a, b, std::move(guess), work);
  bound.value = vec::dot(a, bound.source) + vec::dot(b, bound.target) -
                kRoundoff * (mean_size(a, bound.source) + mean_size(b, bound.target));
  // The least cost is a bound too, and a poor guess may fall short of it.
  if (const double lowest = geometry.scale().lowest; bound.value < lowest) {
    std::ranges::fill(bound.source, lowest);
    std::ranges::fill(bound.target, 0);
    bound.value = lowest;
  }
  return bound;
}

}  // namespace wbary
