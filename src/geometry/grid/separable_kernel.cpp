// The kernel of a separable cost, in two tiers. Plain products need one exp and one log for a
// whole gradient; they are tried first, and kept only if the result shows that nothing which
// matters underflowed. Otherwise each axis is summed in the log domain.
#include <algorithm>
#include <cmath>
#include <optional>

#include "base/vector_ops.h"
#include "geometry/grid/separable.h"

namespace wbary {
namespace {

/// Past this length the city-block recurrence beats a plain product.
constexpr std::size_t kLongestCityBlockProduct = 512;

class SeparableKernel final : public Kernel {
 public:
  explicit SeparableKernel(const SeparableCost& cost)
      : cost_(cost),
        whole_(cost.whole()),
        log_pass_(cost.squared ? log_pass : city_block_pass),
        products_pay_(cost.squared || std::ranges::max(cost.shape) <= kLongestCityBlockProduct) {}

  void set_reg(double reg, int /*threads*/) override { axes_ = cost_.axes(reg); }
  std::size_t batch() const override { return 1; }

  void scale(std::span<const ScalingJob> jobs, Workspace& work) const override {
    Sweep sweep(cost_, axes_, work);
    for (const ScalingJob& job : jobs) {
      if (!scale_by_products(job, sweep)) scale_by_logs(job, sweep);
    }
  }

  void log_rows(ConstValues g, Values out, Workspace& work) const override {
    Sweep sweep(cost_, axes_, work);
    if (const auto top = exponentiate(g, sweep)) {
      const Values sums = sweep.run(linear_pass, whole_, whole_);
      if (vec::extremes(sums).lowest >= kSafeRatio) return vec::log(sums, *top, out);
    }
    std::ranges::copy(g, sweep.values(g.size()).begin());
    std::ranges::copy(sweep.run(log_pass_, whole_, whole_), out.begin());
  }

  void log_columns(ConstValues f, Values out, Workspace& work) const override {
    log_rows(f, out, work);
  }

  double plan_cost(ConstValues f, ConstValues g, Workspace& work) const override {
    return cost_.squared ? squared_plan_cost(f, g, work) : city_block_plan_cost(f, g, work);
  }

 private:
  /// Puts exp(x - top) in the sweep and returns top, unless x spans too much for plain products.
  std::optional<double> exponentiate(ConstValues x, const Sweep& sweep) const {
    if (!products_pay_) return std::nullopt;
    const auto [lowest, highest] = vec::extremes(x);
    if (!(highest - lowest <= kSafeNats)) return std::nullopt;
    vec::exp(x, -highest, sweep.values(x.size()));
    return highest;
  }

  /// The exponent from the box to the farthest corner of the grid.
  double nats_to_corner(const Box& box) const {
    double nats = 0;
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
      nats -=
          axes_[axis].exponents(0)[std::max(box[axis].first, cost_.shape[axis] - box[axis].last)];
    }
    return nats;
  }

  bool scale_by_products(const ScalingJob& job, Sweep& sweep) const {
    const Source& source = *job.source;
    if (nats_to_corner(source.box) > kSafeNats) return false;
    const auto top = exponentiate(job.dual, sweep);
    if (!top) return false;
    const Values sums = sweep.run(linear_pass, whole_, source.box);
    if (job.value != nullptr) {
      const Values z = sweep.spare(sums.size());
      vec::log(sums, *top, z);
      *job.value = vec::dot(source.mass, z);
    }
    const vec::Quotient quotient = vec::divide(source.mass, sums, sums);
    if (!(quotient.least_divisor >= kSafeRatio)) return false;
    vec::raise(job.power, sums);
    const Values back = sweep.run(linear_pass, source.box, whole_);
    const double least = vec::log_plus(back, job.dual, -job.power * *top, job.log_columns);
    return least >= kSafeRatio * std::max(1.0, quotient.greatest);
  }

  void scale_by_logs(const ScalingJob& job, Sweep& sweep) const {
    const Source& source = *job.source;
    std::ranges::copy(job.dual, sweep.values(job.dual.size()).begin());
    const Values z = sweep.run(log_pass_, whole_, source.box);
    if (job.value != nullptr) *job.value = vec::dot(source.mass, z);
    vec::scale(-1, z, z);
    vec::log_plus(source.mass, z, 0, z);
    if (job.power != 1) vec::scale_logs(job.power, z);
    vec::combine(1, job.dual, 1, sweep.run(log_pass_, source.box, whole_), job.log_columns);
  }

  /// Along each axis, with x and y the cells' indices: Σ P (x - y)² = Σ P x² + Σ P y² - 2 Σ P x y.
  double squared_plan_cost(ConstValues f, ConstValues g, Workspace& work) const {
    std::vector<double> sums(f.size());
    // Σ_i x_i^power exp(outer[i]) (K exp(inner))[i], for each axis in `axes`.
    const auto moment = [&](ConstValues outer, ConstValues inner, Range axes, int power) {
      log_rows(inner, sums, work);
      vec::combine(1, sums, 1, outer, sums);
      vec::exp(sums, 0, sums);
      double total = 0;
      for (std::size_t axis = axes.first; axis < axes.last; ++axis) {
        double x = 0;
        for (const double mass : cost_.marginal(sums, axis)) {
          total += cost_.step_costs[axis] * (power == 2 ? x * x : x) * mass;
          x += 1;
        }
      }
      return total;
    };
    double total = moment(f, g, {0, axes_.size()}, 2) + moment(g, f, {0, axes_.size()}, 2);
    std::size_t inner = f.size();
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
      inner /= cost_.shape[axis];
      std::vector<double> log_y(cost_.shape[axis], kLogZero);
      for (std::size_t y = 1; y < log_y.size(); ++y) log_y[y] = std::log(static_cast<double>(y));
      std::vector<double> weighted(g.begin(), g.end());
      for (std::size_t index = 0; index < weighted.size();) {
        for (const double shift : log_y) {
          for (std::size_t k = 0; k < inner; ++k) weighted[index++] += shift;
        }
      }
      total -= 2 * moment(f, weighted, {axis, axis + 1}, 1);
    }
    return std::max(total, 0.0);
  }

  double city_block_plan_cost(ConstValues f, ConstValues g, Workspace& work) const {
    Sweep sweep(cost_, axes_, work);
    double total = 0;
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
      std::ranges::copy(g, sweep.values(g.size()).begin());
      const Values sums = sweep.run(city_block_pass, whole_, whole_, city_block_cost_pass, axis);
      vec::combine(1, sums, 1, f, sums);
      vec::exp(sums, 0, sums);
      total += cost_.step_costs[axis] * vec::sum(sums);
    }
    return total;
  }

  const SeparableCost& cost_;
  Box whole_;
  Sweep::Pass log_pass_;
  bool products_pay_;
  std::vector<AxisKernel> axes_;
};

}  // namespace

std::unique_ptr<Kernel> separable_kernel(const SeparableCost& cost) {
  return std::make_unique<SeparableKernel>(cost);
}

}  // namespace wbary
