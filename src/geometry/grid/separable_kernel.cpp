// The kernel of a separable cost, in two tiers. Plain products need one exp and one log for a
// whole gradient; they are tried first, and kept only if the result shows that nothing which
// matters underflowed. Otherwise each axis is summed in the log domain.
#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "base/vector_ops.h"
#include "geometry/grid/slabs.h"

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
  SeparableKernel(const SeparableCost& cost, const Slabs* slabs)
      : cost_(cost),
        slabs_(slabs),
        agent_ranks_(slabs != nullptr ? slabs->agent_ranks() : AgentRanks::alone()),
        whole_(cost.whole()),
        log_pass_(cost.squared ? log_pass : city_block_pass) {}

  void set_reg(double reg, int /*threads*/) override {
    reg_ = reg;
    axes_ = cost_.axes(reg);
    double spacing = cost_.squared && slabs_ == nullptr && !cost_.any_wraps()
                         ? std::numeric_limits<double>::infinity()
                         : 0;
    for (const AxisKernel& axis : axes_) {
      const bool room = axis.size() >= kShortestHalvedAxis && axis.rate() > 1e-12;
      spacing = std::min(spacing, room ? Halves::node_spacing(axis.rate()) : 0);
    }
    halves_.clear();
    if (spacing >= kHalvesBeatLogs) {
      for (const AxisKernel& axis : axes_) halves_.emplace_back(axis.size(), axis.rate());
    }
    products_pay_ = cost_.squared ? spacing < kHalvesBeatProducts
                                  : cost_.any_wraps() ||
                                        std::ranges::max(cost_.shape) <= kLongestCityBlockProduct;
  }
  std::size_t batch() const override { return 1; }

  void scale(std::span<const ScalingJob> jobs, Workspace& work) const override {
    Sweep sweep = make_sweep(work);
    for (const ScalingJob& job : jobs) {
      if (!scale_by_products(job, sweep)) scale_by_logs(job, sweep);
    }
  }

  void log_rows(ConstValues g, Values out, Workspace& work) const override {
    log_sums(g, kToAtoms, out, work);
  }
  void log_columns(ConstValues f, Values out, Workspace& work) const override {
    log_sums(f, kToPoints, out, work);
  }

  void multiply(ConstValues in, Way way, Values out, Workspace& work) const override {
    if (!products_pay_) return Kernel::multiply(in, way, out, work);
    Sweep sweep = make_sweep(work);
    sweep.read_from(in);
    copy_values(run(sweep, linear_pass, way, whole_), out);
  }

  double plan_cost(const Plan& plan, Workspace& work) const override {
    return cost_.squared && !cost_.any_wraps() ? squared_plan_cost(plan, work)
                                               : summed_plan_cost(plan.f, plan.g, work);
  }

 private:
  Sweep make_sweep(Workspace& work) const {
    return {cost_, axes_, work, slabs_ != nullptr ? std::optional(slabs_->room()) : std::nullopt};
  }

  /// One product with the kernel, between the points and the atoms of `box`.
  Values run(Sweep& sweep, Sweep::Pass pass, Way way, const Box& box,
             const Sweep::Bands* bands = nullptr) const {
    if (slabs_ != nullptr)
      return way == kToAtoms ? slabs_->to_atoms(sweep, pass) : slabs_->to_points(sweep, pass);
    const Box& from = way == kToAtoms ? whole_ : box;
    const Box& to = way == kToAtoms ? box : whole_;
    return sweep.run(pass, std::span(halves_).first(pass == log_pass ? halves_.size() : 0), from,
                     to, bands);
  }

  bool everywhere(bool holds) const { return agent_ranks_.greatest(holds ? 0 : 1) == 0; }

  void log_sums(ConstValues in, Way way, Values out, Workspace& work) const {
    Sweep sweep = make_sweep(work);
    if (const auto top = exponentiate(in, sweep)) {
      const Values sums = run(sweep, linear_pass, way, whole_);
      if (everywhere(vec::extremes(sums).lowest >= kSafeRatio)) return vec::log(sums, *top, out);
    }
    sweep.read_from(in);
    copy_values(run(sweep, log_pass_, way, whole_), out);
  }

  /// Puts exp(x - top) in the sweep and returns top, unless x spans too much for plain products.
  std::optional<double> exponentiate(ConstValues x, const Sweep& sweep) const {
    if (!products_pay_) return std::nullopt;
    const auto [lowest, highest] = vec::extremes(x);
    const double top = agent_ranks_.greatest(highest);
    if (!(top + agent_ranks_.greatest(-lowest) <= kSafeNats)) return std::nullopt;
    vec::exp(x, -top, sweep.values(x.size()));
    return top;
  }

  bool scale_by_products(const ScalingJob& job, Sweep& sweep) const {
    const Source& source = *job.source;
    if (source.corner_cost > kSafeNats * reg_) return false;  // Its sum would underflow.
    const auto top = exponentiate(job.dual, sweep);
    if (!top) return false;
    const Values sums = run(sweep, linear_pass, kToAtoms, source.box);
    if (job.value != nullptr) {
      const Values z = sweep.spare(sums.size());
      vec::log(sums, *top, z);
      *job.value = vec::dot(source.mass, z);
    }
    const vec::Quotient quotient = vec::divide(source.mass, sums, sums);
    // An unsafe divisor counts as an infinite quotient.
    const double greatest = agent_ranks_.greatest(
        quotient.least_divisor >= kSafeRatio ? quotient.greatest : std::nan(""));
    if (std::isinf(greatest)) return false;
    vec::raise(job.power, sums);
    const Values back = run(sweep, linear_pass, kToPoints, source.box);
    const double least = vec::log_plus(back, job.dual, -job.power * *top, job.log_columns);
    return everywhere(least >= kSafeRatio * std::max(1.0, greatest));
  }

  void scale_by_logs(const ScalingJob& job, Sweep& sweep) const {
    const Source& source = *job.source;
    sweep.read_from(job.dual);
    const Values z = run(sweep, log_pass_, kToAtoms, source.box);
    if (job.value != nullptr) *job.value = vec::dot(source.mass, z);
    vec::scale(-1, z, z);
    vec::log_plus(source.mass, z, 0, z);
    if (job.power != 1) vec::scale_logs(job.power, z);
    if (slabs_ != nullptr)
      return vec::combine(1, job.dual, 1, slabs_->to_points(sweep, log_pass_), job.log_columns);
    const auto add_dual = [&](Range columns) {
      const Values band = job.log_columns.subspan(columns.first, columns.size());
      vec::combine(1, job.dual.subspan(columns.first, band.size()), 1, band, band);
    };
    const Sweep::Bands bands{job.log_columns.first(job.dual.size()), add_dual};
    run(sweep, log_pass_, kToPoints, source.box, &bands);
  }

  /// Along each axis, with x and y the cells' indices: Σ P (x - y)² = Σ P x² + Σ P y² - 2 Σ P x y.
  double squared_plan_cost(const Plan& plan, Workspace& work) const {
    const Box& atoms = slabs_ != nullptr ? slabs_->atoms() : whole_;
    const Box& points = slabs_ != nullptr ? slabs_->points() : whole_;
    // Σ_i x_i^power sums[i] along an axis.
    const auto moment = [&](ConstValues sums, const Box& box, std::size_t axis, int power) {
      double total = 0;
      double x = 0;
      for (const double mass : cost_.marginal(sums, box, axis)) {
        total += cost_.step_costs[axis] * (power == 2 ? x * x : x) * mass;
        x += 1;
      }
      return total;
    };
    const Rows storage(1, std::max(plan.f.size(), plan.g.size()));
    const Values weighted = storage[0].first(plan.g.size());
    const Values sums = storage[0].first(plan.f.size());
    double total = 0;
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
      const std::size_t inner =
          (axis == 0 ? points[1].size() : 1) * (axis < 2 ? points[2].size() : 1);
      std::vector<double> log_y;
      for (std::size_t y = points[axis].first; y < points[axis].last; ++y)
        log_y.push_back(y > 0 ? std::log(static_cast<double>(y)) : kLogZero);
      for (std::size_t index = 0; index < weighted.size();) {
        for (const double shift : log_y) {
          for (std::size_t k = 0; k < inner; ++k, ++index) weighted[index] = plan.g[index] + shift;
        }
      }
      log_rows(weighted, sums, work);
      vec::combine(1, sums, 1, plan.f, sums);
      vec::exp(sums, 0, sums);
      total += moment(plan.rows, atoms, axis, 2) + moment(plan.columns, points, axis, 2) -
               2 * moment(sums, atoms, axis, 1);
    }
    return std::max(agent_ranks_.total(total), 0.0);
  }

  double summed_plan_cost(ConstValues f, ConstValues g, Workspace& work) const {
    Sweep sweep = make_sweep(work);
    double total = 0;
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
      std::ranges::copy(g, sweep.values(g.size()).begin());
      const Values sums = slabs_ != nullptr ? slabs_->to_atoms(sweep, log_pass_, cost_pass, axis)
                                            : sweep.run(log_pass_, whole_, whole_, cost_pass, axis);
      vec::combine(1, sums, 1, f, sums);
      vec::exp(sums, 0, sums);
      total += cost_.step_costs[axis] * vec::sum(sums);
    }
    return agent_ranks_.total(total);
  }

  const SeparableCost& cost_;
  const Slabs* slabs_;
  const AgentRanks& agent_ranks_;
  Box whole_;
  Sweep::Pass log_pass_;
  double reg_ = 0;
  bool products_pay_ = true;
  std::vector<AxisKernel> axes_;
  std::vector<Halves> halves_;  ///< For all axes or for none.
};

}  // namespace

std::unique_ptr<Kernel> separable_kernel(const SeparableCost& cost, const Slabs* slabs) {
  return std::make_unique<SeparableKernel>(cost, slabs);
}

}  // namespace wbary
