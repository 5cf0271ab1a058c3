// The divergence is a difference of three dual values, and may be far smaller than each. So clouds
// are centred first, which takes the square of their shift out exactly, and the tolerance follows
// the size of what is left.
#include "models/debiased/divergence.h"

#include <algorithm>
#include <cmath>

#include "base/logs.h"
#include "base/refuse.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud.h"
#include "geometry/offsets.h"
#include "transport/automatic.h"

namespace wbary {
namespace {

/// The error of a dual value is at most the marginals' error times the costs' spread. The solve
/// goes on until that is this share of the divergence, in a few attempts of these many rounds.
constexpr double kShareOfError = 1e-3;
constexpr std::int64_t kFurtherRounds = 3000;
constexpr int kAttempts = 8;
constexpr double kLeastTol = 1e-14;

/// The columns' log-scalings, and the dual value there in units of the regularization.
struct DualPoint {
  std::vector<double> g;
  long double value = 0;
  double size = 0;  ///< Of the value's terms, which sets its rounding error.
};

DualPoint evaluate(const Kernel& kernel, ConstValues a, ConstValues b, std::vector<double> g,
                   Workspace& work) {
  std::vector<double> log_rows(a.size());
  kernel.log_rows(g, log_rows, work);
  DualPoint point{std::move(g)};
  const auto add = [&](double mass, long double term) {
    point.value += mass * term;
    point.size += mass * (1 + std::abs(static_cast<double>(term)));
  };
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (a[i] > 0) add(a[i], std::log(static_cast<long double>(a[i])) - log_rows[i]);
  }
  for (std::size_t j = 0; j < b.size(); ++j) {
    if (b[j] > 0) add(b[j], point.g[j]);
  }
  return point;
}

/// From a measure to itself the plan is symmetric. Averaging each step with the point that it came
/// from then halves the error or better, whatever the regularization.
std::optional<DualPoint> solve_symmetric(const Kernel& kernel, ConstValues mass, Workspace& work) {
  std::vector<double> log_mass(mass.size());
  std::vector<double> sums(mass.size());
  std::vector<double> rows(mass.size());
  vec::log(mass, 0, log_mass);
  std::vector<double> f = log_mass;
  vec::scale_logs(0.5, f);
  for (int round = 0; round < 1000; ++round) {
    kernel.log_rows(f, sums, work);
    vec::combine(1, f, 1, sums, rows);
    vec::exp(rows, 0, rows);
    double gap = 0;  // About that of the value.
    for (std::size_t i = 0; i < f.size(); ++i)
      gap += mass[i] > 0 ? (rows[i] - mass[i]) * (f[i] + sums[i] - log_mass[i]) : 0;
    if (gap <= 1e-17) return evaluate(kernel, mass, mass, std::move(f), work);
    for (std::size_t i = 0; i < f.size(); ++i)
      f[i] = mass[i] > 0 ? (f[i] + log_mass[i] - sums[i]) / 2 : kLogZero;
  }
  return std::nullopt;
}

class Divergence {
 public:
  Divergence(const Agent& source, ConstValues target, const TransportOptions& options, double reg)
      : source_(source),
        target_(target),
        options_{.accuracy = {reg, {}, options.accuracy.tol, options.accuracy.max_rounds},
                 .threads = options.threads,
                 .observer = options.observer,
                 .stop = options.stop,
                 .stop_throws = options.stop_throws},
        reg_(reg),
        work_(options.threads) {}

  /// `known` is a part of the divergence that has been taken out. `warm` is where a solve of the
  /// same pair ended, if one did.
  double solve(std::optional<WarmPair> warm, double known) {
    const Geometry& geometry = *source_.geometry;
    kernel_ = kernel_of(geometry);
    const std::optional<Sites> sites =
        geometry.entries().is_distance() ? std::nullopt : geometry.sites();
    const std::optional<DualPoint> own_source = to_itself(sites, true);
    std::optional<DualPoint> own_target = to_itself(sites, false);
    if (!own_source || !own_target) {
      status_ = Status::kMaxRounds;
      return std::nan("");
    }
    const long double own = (own_source->value + own_target->value) / 2;
    // Between measures that are nearly equal, the target's own scaling is nearly the solution.
    best_ = evaluate(*kernel_, source_.measure, target_, std::move(own_target->g), work_);
    if (!warm || warm->stage.reg != reg_ || warm->stage.level > 0)
      warm = best_.value - own < 1e-3 ? std::optional(at_best()) : std::nullopt;
    double error = improve(std::move(warm));
    if (status_ != Status::kConverged) return std::nan("");

    const auto found = [&] {
      const auto value = static_cast<double>(best_.value - own);
      return known + (std::abs(value) > 4e-16 * (best_.size + own_source->size) ? reg_ * value : 0);
    };
    const double spread = geometry.scale().spread;
    const double tol = std::max(kShareOfError * std::abs(found()) / spread, kLeastTol);
    if (spread > 0 && error > tol) {
      options_.accuracy.tol = tol;
      options_.accuracy.max_rounds =
          std::max(options_.accuracy.max_rounds.value_or(0), kFurtherRounds);
      // That bound is seldom tight, so a value that more rounds leave alone counts as settled too.
      for (int attempt = 0; attempt < kAttempts; ++attempt) {
        const double before = found();
        improve(at_best());
        if (status_ == Status::kMaxRounds &&
            found() - before <= 0.1 * kShareOfError * std::abs(before))
          status_ = Status::kConverged;
        if (status_ != Status::kMaxRounds) break;
      }
    }
    return found();
  }

  Status status() const { return status_; }

 private:
  std::unique_ptr<Kernel> kernel_of(const Geometry& costs) const {
    std::unique_ptr<Kernel> kernel = costs.kernel();
    kernel->set_reg(reg_, options_.threads);
    return kernel;
  }

  /// Without `sites`, the pair's own cost serves.
  std::optional<DualPoint> to_itself(const std::optional<Sites>& sites, bool of_source) {
    const ConstValues mass = of_source ? source_.measure : target_;
    if (!sites) return solve_symmetric(*kernel_, mass, work_);
    const auto places = of_source ? sites->atoms : sites->points;
    const GeometryPtr own = cloud_geometry({places, places, sites->ground_metric});
    return solve_symmetric(*kernel_of(*own), mass, work_);
  }

  WarmPair at_best() const { return {best_.g, {reg_, options_.accuracy.tol}}; }

  /// Solves from there, and keeps the end if its dual value is the higher. Returns its error.
  double improve(std::optional<WarmPair> warm) {
    const TransportResult result = solve_entropic(source_, target_, options_, warm);
    status_ = result.status;
    if (warm && warm->stage.reg == reg_) {
      // A bin lighter than the tolerance may be left with any scaling, until a plain step sets it.
      std::vector<double>& g = warm->dual;
      std::vector<double> f(source_.measure.size());
      kernel_->log_rows(g, f, work_);
      vec::scale(-1, f, f);
      vec::log_plus(source_.measure, f, 0, f);
      for (std::size_t i = 0; i < f.size(); ++i) f[i] = source_.measure[i] > 0 ? f[i] : kLogZero;
      kernel_->log_columns(f, g, work_);
      for (std::size_t j = 0; j < g.size(); ++j)
        g[j] = target_[j] > 0 ? std::log(target_[j]) - g[j] : kLogZero;
      DualPoint end = evaluate(*kernel_, source_.measure, target_, std::move(g), work_);
      // A gain within the rounding error would only add noise.
      if (end.value > best_.value + 4e-16 * end.size) best_ = std::move(end);
    }
    return result.marginal_error;
  }

  const Agent& source_;
  ConstValues target_;
  TransportOptions options_;
  double reg_;
  Workspace work_;
  std::unique_ptr<Kernel> kernel_;
  DualPoint best_;
  Status status_ = Status::kFailed;
};

}  // namespace

void require_own_costs(const Geometry& geometry) {
  if (!geometry.entries().is_distance() && !geometry.sites())
    refuse(
        "‹debias› needs the cost from each measure to itself, so a matrix must be symmetric and "
        "non-negative, with a zero diagonal");
}

void add_divergence(const Agent& source, ConstValues target, const TransportOptions& options,
                    std::optional<WarmPair> warm, TransportResult& result) {
  const Geometry& geometry = *source.geometry;
  // On one support the measures' own costs are the pair's, which centring would undo.
  const std::optional<CostOffsets> offsets =
      geometry.entries().is_distance() ? std::nullopt
                                       : centre_clouds(geometry, source.measure, target, 0);
  const Agent pair{source.measure, offsets ? offsets->reduced : source.geometry};
  const double reg = result.divergence_reg = options.divergence_reg.value_or(
      Schedule({options.accuracy.reg}, pair.geometry->scale(), {}).first().reg);
  if (are_equal(source, target)) return;
  result.divergence = std::nan("");
  if (result.status == Status::kInterrupted) return;
  for (std::size_t j = 0; offsets && warm && j < target.size(); ++j)
    warm->dual[j] -= offsets->columns[j] / warm->stage.reg;
  Divergence divergence(pair, target, options, reg);
  result.divergence = divergence.solve(std::move(warm), offsets ? offsets->mean : 0);
  result.status = std::max(result.status, divergence.status());
}

}  // namespace wbary
