#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/random.h"
#include "base/vector_ops.h"
#include "geometry/grid/separable.h"

namespace wbary {
namespace {

/// Σ a[i] b[j] (i - j)², by sweeping the moments of b about each i so that nothing cancels.
/// With `squared` false, Σ a[i] b[j] |i - j|.
double line_cost(ConstValues a, ConstValues b, bool squared) {
  double total = 0;
  for (const bool rightwards : {true, false}) {
    double mass = 0;
    double first = 0;
    double second = 0;
    for (std::size_t step = 0; step < a.size(); ++step) {
      const std::size_t i = rightwards ? step : a.size() - 1 - step;
      second += 2 * first + mass;
      first += mass;
      mass += b[i];
      total += a[i] * (squared ? second : first);
    }
  }
  return total;
}

class SeparableGeometry final : public Geometry {
 public:
  explicit SeparableGeometry(SeparableCost cost) : cost_(std::move(cost)), plain_(cost_.axes(1)) {}

  std::size_t atoms() const override { return cost_.size(); }
  std::size_t points() const override { return cost_.size(); }
  bool is_distance() const override { return true; }
  double kernel_bytes() const override { return 0; }

  Scale scale() const override {
    double highest = 0;
    for (const AxisKernel& axis : plain_) highest -= axis.exponents(0)[axis.size() - 1];
    return {0, highest, highest, std::ranges::min(cost_.step_costs)};
  }

  std::uint64_t fingerprint() const override {
    std::uint64_t hash = hash_values(cost_.squared ? 2 : 1, cost_.step_costs);
    for (const std::size_t length : cost_.shape) hash = hash_combine(hash, length);
    return hash;
  }

  double product_work() const override {
    return static_cast<double>(cost_.size()) *
           std::accumulate(cost_.shape.begin(), cost_.shape.end(), 0.0);
  }

  /// Built from the last axis outwards: each axis repeats the block so far, plus its own cost.
  void row(std::size_t atom, Values out) const override {
    out[0] = 0;
    std::size_t filled = 1;
    for (std::size_t axis = plain_.size(); axis-- > 0;) {
      const std::size_t length = cost_.shape[axis];
      const double* exponents = plain_[axis].exponents(atom % length);
      for (std::size_t cell = length; cell-- > 0;) {
        const double exponent = exponents[cell];
        for (std::size_t k = 0; k < filled; ++k) out[cell * filled + k] = out[k] - exponent;
      }
      atom /= length;
      filled *= length;
    }
  }
  void column(std::size_t point, Values out) const override { row(point, out); }

  void min_rows(ConstValues g, Values out, Workspace& work) const override {
    Sweep sweep(cost_, plain_, work);
    std::ranges::copy(g, sweep.values(g.size()).begin());
    vec::scale(-1, sweep.run(max_pass, cost_.whole(), cost_.whole()), out);
  }
  void min_columns(ConstValues f, Values out, Workspace& work) const override {
    min_rows(f, out, work);
  }

  double product_cost(ConstValues a, ConstValues b, Workspace& /*work*/) const override {
    double total = 0;
    for (std::size_t axis = 0; axis < plain_.size(); ++axis) {
      total += cost_.step_costs[axis] *
               line_cost(cost_.marginal(a, axis), cost_.marginal(b, axis), cost_.squared);
    }
    return total;
  }

  Source source(ConstValues mass) const override {
    Source source;
    std::array<std::size_t, 3> shape{1, 1, 1};
    source.box.fill({0, 1});
    for (std::size_t axis = 0; axis < plain_.size(); ++axis) {
      const std::vector<double> sums = cost_.marginal(mass, axis);
      Range& range = source.box[axis];
      shape[axis] = range.last = sums.size();
      while (range.size() > 1 && sums[range.first] == 0) ++range.first;
      while (range.size() > 1 && sums[range.last - 1] == 0) --range.last;
    }
    const Box& box = source.box;
    source.mass.reserve(cost_.cells(box));
    for (std::size_t i = box[0].first; i < box[0].last; ++i) {
      for (std::size_t j = box[1].first; j < box[1].last; ++j) {
        for (std::size_t k = box[2].first; k < box[2].last; ++k) {
          source.mass.push_back(mass[(i * shape[1] + j) * shape[2] + k]);
        }
      }
    }
    return source;
  }

  std::unique_ptr<Kernel> kernel() const override { return separable_kernel(cost_); }

 private:
  SeparableCost cost_;
  std::vector<AxisKernel> plain_;  ///< Exponents that are minus the costs themselves.
};

}  // namespace

GeometryPtr separable_geometry(SeparableCost cost) {
  return std::make_shared<SeparableGeometry>(std::move(cost));
}

}  // namespace wbary
