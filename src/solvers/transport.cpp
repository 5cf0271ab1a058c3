// The public solvers of a pair.
#include <algorithm>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/stopwatch.h"
#include "base/validate.h"
#include "models/table.h"
#include "solvers/plan_operator.h"
#include "transport/entropic.h"
#include "transport/pair_plan.h"
#include "transport/plan_forms.h"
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

std::vector<double> times(double factor, std::vector<double> values) {
  vec::scale(factor, values, values);
  return values;
}

}  // namespace

struct TransportSolver::Parts {
  Parts(GeometryPtr geometry, ConstValues a, ConstValues b, const TransportOptions& given)
      : options(given), model(make_model(ModelChoice::of(given))), source{{}, std::move(geometry)} {
    validate(options.accuracy);
    validate(options.block);
    validate(Accuracy{options.divergence_reg});
    set_measures(a, b);
    if (options.threads <= 0) options.threads = default_threads();
    options.method = plan_pair(options).method;
    if (const auto& places = options.map_onto;
        places && (places->dimension == 0 || places->size() != b.size()))
      refuse("map_onto must hold a place for each of the {} points", b.size());
    validate_start(options.start_potential, b.size());
    if (options.keep_plan) {
      require_memory(
          8 * plans_held(options) * static_cast<double>(a.size()) * static_cast<double>(b.size()),
          fmt::format("without ‹save› sparse-plan, a plan of {} × {} entries", a.size(), b.size()));
    }
  }

  void set_measures(ConstValues new_source, ConstValues new_target) {
    require_shape(source.geometry, new_source.size(), new_target.size());
    std::vector<double> a(new_source.begin(), new_source.end());
    std::vector<double> b(new_target.begin(), new_target.end());
    const bool kept = model->traits().keeps_totals();
    const Totals sums{normalize_measure(a, "the source", {}, kept),
                      normalize_measure(b, "the target", {}, kept)};
    if (kept) {
      validate_total(sums.source, "the source");
      validate_total(sums.target, "the target");
    }
    totals = kept ? sums : Totals();
    if (!std::ranges::equal(b, target, [](double x, double y) { return (x > 0) == (y > 0); }))
      warm.reset();
    source.measure = std::move(a);
    target = std::move(b);
    last.reset();
  }

  /// With `remember`, `last` gets what describes the plan.
  TransportResult solve(bool remember) {
    const Stopwatch watch;
    std::optional<TransportOptions> with_scalings;
    if (remember) with_scalings.emplace(options).keep_scalings = true;
    TransportResult result =
        model->solve_pair({source, target, totals}, remember ? *with_scalings : options, warm);
    options.start_potential.clear();
    const bool exact = result.method == TransportMethod::kExact;
    if (remember) {
      last = {.reg = exact ? 0 : result.reg,
              .cost = result.cost,
              .moves = exact ? result.moves : std::vector<PlanEntry>(),
              .source_scaling = result.source_scaling,
              .target_scaling = result.target_scaling};
    }
    if (!options.keep_scalings) result.source_scaling = result.target_scaling = {};
    if (exact) form_from_moves(*source.geometry, options, result);
    if (options.accuracy.epsilon && result.status == Status::kConverged &&
        result.cost - result.cost_lower_bound > widest_bounds(options.accuracy, result.cost)) {
      result.status = Status::kEpsilonUnreachable;
    }
    result.solve_seconds = watch.seconds();
    return result;
  }

  const TransportResult& solved() const {
    if (!last) refuse("there is no plan: the problem has not been solved since it last changed");
    return *last;
  }

  std::shared_ptr<const PlanOperator::Parts> plan() const {
    const TransportResult& result = solved();
    if (result.reg > 0)
      return scaled_plan(source.geometry, result.reg, result.source_scaling, result.target_scaling);
    return std::make_shared<PlanOperator::Parts>(
        PlanOperator::Parts{source.geometry, result.moves});
  }

  TransportOptions options;
  std::shared_ptr<const Model> model;
  Agent source;
  std::vector<double> target;
  Totals totals;
  std::optional<WarmPair> warm;
  std::optional<TransportResult> last;
};

TransportSolver::TransportSolver(GeometryPtr geometry, std::span<const double> source,
                                 std::span<const double> target, const TransportOptions& options)
    : parts_(std::make_unique<Parts>(std::move(geometry), source, target, options)) {}
TransportSolver::TransportSolver(TransportSolver&& other) noexcept = default;
TransportSolver& TransportSolver::operator=(TransportSolver&& other) noexcept = default;
TransportSolver::~TransportSolver() = default;

void TransportSolver::set_geometry(GeometryPtr geometry) {
  require_shape(geometry, parts_->source.measure.size(), parts_->target.size());
  parts_->source.geometry = std::move(geometry);
  parts_->last.reset();
}

void TransportSolver::set_measures(std::span<const double> source, std::span<const double> target) {
  parts_->set_measures(source, target);
}

TransportResult TransportSolver::solve() { return parts_->solve(true); }

PlanOperator TransportSolver::plan() const { return PlanOperator(parts_->plan()); }

double TransportSolver::regularized_value() const {
  const Parts& parts = *parts_;
  if (parts.solved().reg == 0) return parts.solved().cost;
  return wbary::regularized_value(*parts.model, parts.plan(),
                                  times(parts.totals.source, parts.source.measure),
                                  times(parts.totals.target, parts.target));
}

TransportResult solve_transport(const GeometryPtr& geometry, std::span<const double> source,
                                std::span<const double> target, const TransportOptions& options) {
  return TransportSolver::Parts(geometry, source, target, options).solve(false);
}

}  // namespace wbary
