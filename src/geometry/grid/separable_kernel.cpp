// The kernel of a separable cost, in two tiers. Plain products need one exp and one log for a
// whole gradient; they are tried first, and kept only if the result shows that nothing which
// matters underflowed. Otherwise each axis is summed in the log domain.
#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "base/vector_ops.h"
#include "geometry/grid/separable.h"

namespace wbary {
namespace {

/// Past this length the city-block recurrence beats a plain product.
constexpr std::size_t kLongestCityBlockProduct = 512;
/// Spacings of their nodes, in cells, from which `Halves` are the faster way.
constexpr double kHalvesBeatLogs = 1.75;
constexpr double kHalvesBeatProducts = 4;
/// On a shorter axis, the nodes beyond its ends would outweigh the saving.
constexpr std::size_t kShortestHalvedAxis = 200;

class SeparableKernel final : public Kernel {
 public:
  explicit SeparableKernel(const SeparableCost& cost)
      : cost_(cost), whole_(cost.whole()), log_pass_(cost.squared ? log_pass : city_block_pass) {}

  void set_reg(double reg, int /*threads*/) override {
    axes_ = cost_.axes(reg);
    double spacing = cost_.squared ? std::numeric_limits<double>::infinity() : 0;
    for (const AxisKernel& axis : axes_) {
      const bool room = axis.size() >= kShortestHalvedAxis && axis.rate() > 1e-12;
      spacing = std::min(spacing, room ? Halves::node_spacing(axis.rate()) : 0);
    }
    halves_.clear();
    if (spacing >= kHalvesBeatLogs) {
      for (const AxisKernel& axis : axes_) halves_.emplace_back(axis.size(), axis.rate());
    }
    products_pay_ = cost_.squared ? spacing < kHalvesBeatProducts
                                  : std::ranges::max(cost_.shape) <= kLongestCityBlockProduct;
  }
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
    std::ranges::copy(sum_logs(sweep, whole_, whole_), out.begin());
  }

  void log_columns(ConstValues f, Values out, Workspace& work) const override {
    log_rows(f, out, work);
  }

  double plan_cost(const Plan& plan, Workspace& work) const override {
    return cost_.squared ? squared_plan_cost(plan, work)
                         : city_block_plan_cost(plan.f, plan.g, work);
  }

 private:
  Values sum_logs(Sweep& sweep, const Box& from, const Box& to) const {
    return halves_.empty() ? sweep.run(log_pass_, from, to) : sweep.run(halves_, from, to);
  }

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
    const Values z = sum_logs(sweep, whole_, source.box);
    if (job.value != nullptr) *job.value = vec::dot(source.mass, z);
    vec::scale(-1, z, z);
    vec::log_plus(source.mass, z, 0, z);
    if (job.power != 1) vec::scale_logs(job.power, z);
    vec::combine(1, job.dual, 1, sum_logs(sweep, source.box, whole_), job.log_columns);
  }

  /// Along each axis, with x and y the cells' indices: Σ P (x - y)² = Σ P x² + Σ P y² - 2 Σ P x y.
  double squared_plan_cost(const Plan& plan, Workspace& work) const {
    // Σ_i x_i^power sums[i], for each axis in `axes`.
    const auto moment = [&](ConstValues sums, Range axes, int power) {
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
    const Range all{0, axes_.size()};
    double total = moment(plan.rows, all, 2) + moment(plan.columns, all, 2);
    const Rows storage(1, plan.g.size());
    const Values sums = storage[0];
    std::size_t inner = sums.size();
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
      inner /= cost_.shape[axis];
      std::vector<double> log_y(cost_.shape[axis], kLogZero);
      for (std::size_t y = 1; y < log_y.size(); ++y) log_y[y] = std::log(static_cast<double>(y));
      for (std::size_t index = 0; index < sums.size();) {
        for (const double shift : log_y) {
          for (std::size_t k = 0; k < inner; ++k, ++index) sums[index] = plan.g[index] + shift;
        }
      }
      log_rows(sums, sums, work);
      vec::combine(1, sums, 1, plan.f, sums);
      vec::exp(sums, 0, sums);
      total -= 2 * moment(sums, {axis, axis + 1}, 1);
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
  bool products_pay_ = true;
  std::vector<AxisKernel> axes_;
  std::vector<Halves> halves_;  ///< For all axes or for none.
};

}  // namespace

std::unique_ptr<Kernel> separable_kernel(const SeparableCost& cost) {
  return std::make_unique<SeparableKernel>(cost);
}

}  // namespace wbary
