#include <algorithm>
#include <utility>

#include "base/logs.h"
#include "base/machine.h"
#include "base/refuse.h"
#include "base/stopwatch.h"
#include "base/validate.h"
#include "geometry/offsets.h"
#include "transport/automatic.h"
#include "transport/divergence.h"
#include "transport/exact/exact.h"
#include "transport/plan_forms.h"
#include "transport/unbalanced_pair.h"
#include "wbary/transport/solver.h"

namespace wbary {
namespace {

void require_shape(const GeometryPtr& geometry, std::size_t atoms, std::size_t points) {
  if (!geometry) refuse("the geometry is missing");
  if (atoms != geometry->atoms() || points != geometry->points()) {
    refuse("the measures have {} and {} bins, but the cost has shape ({}, {})", atoms, points,
           geometry->atoms(), geometry->points());
  }
}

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
  if (geometry.scale().forbidden_cost > 0)
    exact::solve(geometry, source.measure, target, {.threads = 1, .stop = options.stop});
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
  if (options.method == TransportMethod::kExact || geometry.separable() != nullptr ||
      geometry.product_work() > kMostCosts || !(geometry.scale().spread > limit))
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
  if (options.unbalanced || !minds_offsets(*source.geometry, options)) return std::nullopt;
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
  add(1, offsets.rows, result.source_potential);
  add(1, offsets.columns, result.target_potential);
  add(1 / result.reg, offsets.rows, result.source_scaling);
  add(1 / result.reg, offsets.columns, result.target_scaling);
}

/// With all that `options` ask for, but the divergence.
TransportResult solve_pair(const Agent& source, ConstValues target, const TransportOptions& options,
                           std::optional<WarmPair>& warm, Totals totals) {
  TransportResult result = options.unbalanced
                               ? solve_unbalanced_pair(source, target, options, warm, totals)
                               : solve_by_method(source, target, options, warm);
  if (result.method == TransportMethod::kExact) form_from_moves(*source.geometry, options, result);
  return result;
}

TransportResult solve_reduced(const CostOffsets& offsets, ConstValues source, ConstValues target,
                              const TransportOptions& options, std::optional<WarmPair>& warm) {
  TransportOptions reduced = options;
  if (options.observer) {
    reduced.observer = [&](TransportCheck check) {
      check.cost += offsets.mean;
      if (check.nodes > 0) check.cost_lower_bound += offsets.mean;
      return options.observer(check);
    };
  }
  TransportResult result =
      solve_pair({{source.begin(), source.end()}, offsets.reduced}, target, reduced, warm, {});
  restore_offsets(offsets, result);
  return result;
}

}  // namespace

struct TransportSolver::Parts {
  TransportOptions options;
  Agent source;
  std::vector<double> target;
  Totals totals;
  std::optional<WarmPair> warm;
};

TransportSolver::TransportSolver(GeometryPtr geometry, std::span<const double> source,
                                 std::span<const double> target, const TransportOptions& options)
    : parts_(new Parts{options, {{}, std::move(geometry)}}) {
  validate(options.accuracy);
  validate(options.block);
  validate(Accuracy{options.divergence_reg});
  validate_rho(options.unbalanced);
  if (options.unbalanced && options.debias) refuse("debias and unbalanced exclude each other");
  set_measures(source, target);
  if (options.threads <= 0) parts_->options.threads = default_threads();
  if (options.method == TransportMethod::kAuto &&
      (options.accuracy.reg || options.accuracy.epsilon))
    parts_->options.method = TransportMethod::kApdgcd;
  if (const auto& places = options.map_onto;
      places && (places->dimension == 0 || places->size() != target.size()))
    refuse("map_onto must hold a place for each of the {} points", target.size());
  if (options.keep_plan) {
    require_memory(8 * plans_held(options) * static_cast<double>(source.size()) *
                       static_cast<double>(target.size()),
                   fmt::format("without --save sparse-plan, a plan of {} × {} entries",
                               source.size(), target.size()));
  }
}
TransportSolver::TransportSolver(TransportSolver&& other) noexcept = default;
TransportSolver& TransportSolver::operator=(TransportSolver&& other) noexcept = default;
TransportSolver::~TransportSolver() = default;

void TransportSolver::set_geometry(GeometryPtr geometry) {
  require_shape(geometry, parts_->source.measure.size(), parts_->target.size());
  parts_->source.geometry = std::move(geometry);
}

void TransportSolver::set_measures(std::span<const double> source, std::span<const double> target) {
  require_shape(parts_->source.geometry, source.size(), target.size());
  std::vector<double> a(source.begin(), source.end());
  std::vector<double> b(target.begin(), target.end());
  const bool unbalanced = parts_->options.unbalanced.has_value();
  const Totals totals{normalize_measure(a, "the source", {}, unbalanced),
                      normalize_measure(b, "the target", {}, unbalanced)};
  if (unbalanced) {
    validate_total(totals.source, "the source");
    validate_total(totals.target, "the target");
  }
  parts_->totals = totals;
  if (!std::ranges::equal(b, parts_->target, [](double x, double y) { return (x > 0) == (y > 0); }))
    parts_->warm.reset();
  parts_->source.measure = std::move(a);
  parts_->target = std::move(b);
}

TransportResult TransportSolver::solve() {
  const Stopwatch watch;
  const TransportOptions& options = parts_->options;
  const Agent& source = parts_->source;
  const ConstValues target = parts_->target;
  if (options.debias) require_own_costs(*source.geometry);
  const std::optional<CostOffsets> offsets = offsets_of(source, target, options);
  TransportResult result =
      offsets ? solve_reduced(*offsets, source.measure, target, options, parts_->warm)
              : solve_pair(source, target, options, parts_->warm, parts_->totals);
  if (options.debias)
    add_divergence(source, target, options, offsets ? std::nullopt : parts_->warm, result);
  if (options.accuracy.epsilon && result.status == Status::kConverged &&
      result.cost - result.cost_lower_bound > widest_bounds(options.accuracy, result.cost)) {
    result.status = Status::kEpsilonUnreachable;
  }
  result.solve_seconds = watch.seconds();
  return result;
}

TransportResult solve_transport(const GeometryPtr& geometry, std::span<const double> source,
                                std::span<const double> target, const TransportOptions& options) {
  return TransportSolver(geometry, source, target, options).solve();
}

}  // namespace wbary
