#include <algorithm>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/stopwatch.h"
#include "base/validate.h"
#include "transport/entropic.h"
#include "transport/exact.h"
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

std::vector<double> normalized(ConstValues measure, std::string_view name) {
  std::vector<double> mass(measure.begin(), measure.end());
  normalize_measure(mass, name);
  return mass;
}

/// A brief entropic solve picks the arcs to begin with, and gives the bounds if the rest is
/// stopped.
TransportResult solve_exact(const Agent& source, ConstValues target,
                            const TransportOptions& options) {
  const auto briefly = [&](bool keep_plan) {
    TransportOptions brief{.accuracy = {std::nullopt, std::nullopt, 1e-3, 100},
                           .keep_plan = keep_plan,
                           .threads = options.threads,
                           .stop = options.stop};
    std::optional<WarmPair> none;
    return solve_entropic(source, target, brief, none);
  };
  std::optional<TransportResult> guess;
  const auto rough = [&] {
    const TransportResult& found = guess.emplace(briefly(false));
    return DualBound{found.source_potential, found.target_potential};
  };
  if (auto exact = solve_exactly(*source.geometry, source.measure, target, options, rough))
    return std::move(*exact);
  TransportResult result =
      guess && !options.keep_plan ? std::move(*guess) : briefly(options.keep_plan);
  result.status = Status::kInterrupted;
  return result;
}

}  // namespace

struct TransportSolver::Parts {
  TransportOptions options;
  Agent source;
  std::vector<double> target;
  std::optional<WarmPair> warm;
};

TransportSolver::TransportSolver(GeometryPtr geometry, std::span<const double> source,
                                 std::span<const double> target, const TransportOptions& options)
    : parts_(new Parts{options, {{}, std::move(geometry)}}) {
  validate(options.accuracy);
  validate(options.block);
  set_measures(source, target);
  if (options.keep_plan) {
    require_memory(8 * plans_held(options) * static_cast<double>(source.size()) *
                       static_cast<double>(target.size()),
                   fmt::format("a plan of {} × {} entries", source.size(), target.size()));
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
  std::vector<double> a = normalized(source, "the source");
  std::vector<double> b = normalized(target, "the target");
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
  TransportResult result = options.method == TransportMethod::kExact
                               ? solve_exact(source, target, options)
                               : solve_entropic(source, target, options, parts_->warm);
  if (const auto epsilon = options.accuracy.epsilon;
      epsilon && result.status == Status::kConverged &&
      result.cost - result.cost_lower_bound > *epsilon) {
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
