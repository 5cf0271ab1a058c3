#include "transport/divergence.h"

#include <cmath>

#include "base/refuse.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud.h"
#include "transport/automatic.h"

namespace wbary {
namespace {

/// The dual value at the columns' log-scalings g, in units of the regularization.
double value_at(ConstValues a, ConstValues b, ConstValues g, ConstValues log_rows) {
  double value = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    value += a[i] > 0 ? a[i] * (std::log(a[i]) - log_rows[i]) : 0;
  for (std::size_t j = 0; j < b.size(); ++j) value += b[j] > 0 ? b[j] * g[j] : 0;
  return value;
}

/// From a measure to itself the plan is symmetric. Averaging each step with the point that it came
/// from then halves the error or better, whatever the regularization.
std::optional<double> own_value(const Kernel& kernel, ConstValues mass, double tol,
                                Workspace& work) {
  std::vector<double> log_mass(mass.size());
  std::vector<double> f(mass.size());
  std::vector<double> sums(mass.size());
  std::vector<double> rows(mass.size());
  vec::log(mass, 0, log_mass);
  f = log_mass;
  vec::scale_logs(0.5, f);
  for (int round = 0; round < 1000; ++round) {
    kernel.log_rows(f, sums, work);
    vec::combine(1, f, 1, sums, rows);
    vec::exp(rows, 0, rows);
    if (vec::l1_distance(rows, mass) <= std::max(tol, 1e-12)) return value_at(mass, mass, f, sums);
    for (std::size_t i = 0; i < f.size(); ++i)
      f[i] = mass[i] > 0 ? (f[i] + log_mass[i] - sums[i]) / 2 : kLogZero;
  }
  return std::nullopt;
}

}  // namespace

void require_own_costs(const Geometry& geometry) {
  if (!geometry.is_distance() && !geometry.sites())
    refuse(
        "debias needs the cost from each measure to itself, so a matrix must be symmetric and "
        "non-negative, with a zero diagonal");
}

void add_divergence(const Agent& source, ConstValues target, const TransportOptions& options,
                    std::optional<WarmPair> warm, TransportResult& result) {
  const Geometry& geometry = *source.geometry;
  const double reg = result.divergence_reg = options.divergence_reg.value_or(
      Schedule({options.accuracy.reg}, geometry.scale(), {}).first().reg);
  if (are_equal(source, target)) return;
  result.divergence = std::nan("");
  if (result.status == Status::kInterrupted) return;
  if (warm && (warm->stage.reg != reg || warm->stage.level > 0)) warm.reset();
  const TransportOptions plain{
      .accuracy = {reg, {}, options.accuracy.tol, options.accuracy.max_rounds},
      .threads = options.threads,
      .observer = options.observer,
      .stop = options.stop,
      .stop_throws = options.stop_throws};
  const Status status = solve_entropic(source, target, plain, warm).status;
  if (status != Status::kConverged) {
    result.status = status;
    return;
  }
  Workspace work(options.threads);
  const auto kernel_of = [&](const Geometry& costs) {
    std::unique_ptr<Kernel> kernel = costs.kernel();
    kernel->set_reg(reg, options.threads);
    return kernel;
  };
  const std::unique_ptr<Kernel> kernel = kernel_of(geometry);
  std::vector<double> log_rows(source.measure.size());
  kernel->log_rows(warm->dual, log_rows, work);
  double value = value_at(source.measure, target, warm->dual, log_rows);
  const std::optional<Sites> sites = geometry.is_distance() ? std::nullopt : geometry.sites();
  for (const bool first : {true, false}) {
    const auto places = !sites ? nullptr : first ? sites->atoms : sites->points;
    const GeometryPtr own = sites ? cloud_geometry({places, places, sites->ruler}) : nullptr;
    const std::unique_ptr<Kernel> own_kernel = own ? kernel_of(*own) : nullptr;
    const std::optional<double> half = own_value(
        own ? *own_kernel : *kernel, first ? source.measure : target, plain.accuracy.tol, work);
    if (!half) result.status = Status::kMaxRounds;
    value -= half.value_or(std::nan("")) / 2;
  }
  result.divergence = reg * value;
}

}  // namespace wbary
