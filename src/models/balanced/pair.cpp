#include "models/balanced/pair.h"

#include <algorithm>
#include <cmath>

#include "base/logs.h"
#include "base/vector_ops.h"
#include "geometry/dense/matrix.h"
#include "geometry/offsets.h"
#include "transport/automatic.h"
#include "transport/exact/exact.h"

namespace wbary {
namespace {

TransportResult solve_by_method(const Agent& source, ConstValues target,
                                const TransportOptions& options, std::optional<WarmPair>& warm) {
  const Accuracy& accuracy = options.accuracy;
  const Geometry& geometry = *source.geometry;
  if (options.method == TransportMethod::kAuto) return solve_automatically(source, target, options);
  const double share = accuracy.relative ? accuracy.epsilon.value_or(0) : 0;
  // No blurred plan is within any share of a cost of 0.
  if (options.method == TransportMethod::kExact || (share > 0 && are_equal(source, target)))
    return exact::solve(geometry, source.measure, target, options, {share});
  // Only an exact solve can tell whether any plan avoids the forbidden moves.
  if (geometry.scale().has_detours())
    exact::solve(geometry, source.measure, target, {.threads = 1, .stop = options.stop});
  if (!warm) warm = warm_start_of(options, target);
  return solve_entropic(source, target, options, warm);
}

/// Whether large offsets could spoil the solve. A regularized one that is asked for a share of the
/// whole cost needs no more digits than that has.
bool minds_offsets(const Geometry& geometry, const TransportOptions& options) {
  if (options.method == TransportMethod::kExact || options.method == TransportMethod::kAuto)
    return true;
  if (!options.accuracy.reg) return !options.accuracy.relative;
  const Geometry::Scale scale = geometry.scale();
  return std::max(-scale.lowest, scale.highest) > 1e5 * *options.accuracy.reg;
}

/// Mass that must make very dear moves gives the scalings as large a range, and too few digits for
/// the rest. The exact potentials are offsets that take that range out.
std::optional<CostOffsets> remove_potentials(const Agent& source, ConstValues target,
                                             const TransportOptions& options) {
  constexpr double kMostCosts = 1 << 20;
  const Geometry& geometry = *source.geometry;
  const double limit = 1e6 * options.accuracy.reg.value_or(kInfinity);
  if (options.method == TransportMethod::kExact || !options.accuracy.reg ||
      geometry.separable() != nullptr || geometry.effort().product_work > kMostCosts ||
      !(geometry.scale().spread > limit))
    return std::nullopt;
  TransportResult exact =
      exact::solve(geometry, source.measure, target, {.threads = 1, .stop = options.stop});
  const auto is_dear = [&](const PlanEntry& move) {
    return std::abs(exact.source_potential[move.atom] -
                    exact.source_potential[exact.moves[0].atom]) +
               std::abs(exact.target_potential[move.point] -
                        exact.target_potential[exact.moves[0].point]) >
           limit;
  };
  if (std::ranges::none_of(exact.moves, is_dear)) return std::nullopt;
  return remove_offsets(geometry, source.measure, target, std::move(exact.source_potential),
                        std::move(exact.target_potential));
}

std::optional<CostOffsets> offsets_of(const Agent& source, ConstValues target,
                                      const TransportOptions& options) {
  if (!minds_offsets(*source.geometry, options)) return std::nullopt;
  if (std::optional<CostOffsets> offsets = remove_potentials(source, target, options))
    return offsets;
  return remove_large_offsets(*source.geometry, source.measure, target);
}

void restore_offsets(const CostOffsets& offsets, TransportResult& result) {
  result.cost += offsets.mean;
  result.cost_before_repair += offsets.mean;
  result.cost_lower_bound += offsets.mean;
  for (TransportCheck& check : result.history) check.cost += offsets.mean;
  const auto add = [](double factor, ConstValues offset, Values to) {
    for (std::size_t k = 0; k < to.size(); ++k) to[k] += factor * offset[k];
  };
  // The two terms may cancel, so their rounding is taken off to keep the potentials feasible.
  const auto add_below = [](ConstValues offset, Values to) {
    for (std::size_t k = 0; k < to.size(); ++k) to[k] += offset[k] - 1e-15 * std::abs(offset[k]);
  };
  add_below(offsets.rows, result.source_potential);
  add_below(offsets.columns, result.target_potential);
  add(1 / result.reg, offsets.rows, result.source_scaling);
  add(1 / result.reg, offsets.columns, result.target_scaling);
}

TransportResult solve_reduced(const CostOffsets& offsets, ConstValues source, ConstValues target,
                              const TransportOptions& options, std::optional<WarmPair>& warm) {
  TransportOptions reduced = options;
  vec::combine(1, reduced.start_potential, -1, offsets.columns, reduced.start_potential);
  if (options.observer) {
    reduced.observer = [&](TransportCheck check) {
      check.cost += offsets.mean;
      if (check.nodes > 0) check.cost_lower_bound += offsets.mean;
      return options.observer(check);
    };
  }
  // What is left of the costs may be so small that their price for a forbidden move is below reg.
  const double reg = options.accuracy.reg.value_or(0);
  const GeometryPtr costs =
      reg > 0 ? with_forbidden_price_above(offsets.reduced, reg / 10) : offsets.reduced;
  TransportResult result =
      solve_by_method({{source.begin(), source.end()}, costs}, target, reduced, warm);
  restore_offsets(offsets, result);
  return result;
}

}  // namespace

BalancedPair solve_balanced_pair(const Agent& source, ConstValues target,
                                 const TransportOptions& options, std::optional<WarmPair>& warm) {
  const std::optional<CostOffsets> offsets = offsets_of(source, target, options);
  if (!offsets) return {solve_by_method(source, target, options, warm)};
  return {solve_reduced(*offsets, source.measure, target, options, warm), true};
}

}  // namespace wbary
