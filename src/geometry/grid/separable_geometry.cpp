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
  const SeparableCost* lattice() const override { return cost_.squared ? &cost_ : nullptr; }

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
    // The grid as rows along its last axis, within planes.
    const std::size_t axes = plain_.size();
    const std::size_t width = cost_.shape.back();
    const std::size_t rows = axes > 1 ? cost_.shape[axes - 2] : 1;
    const auto row = [&](std::size_t index) { return mass.subspan(index * width, width); };
    const auto holds = [](double value) { return value > 0; };
    Box box{{{mass.size(), 0}, {rows, 0}, {width, 0}}};
    const auto include = [](Range& range, std::size_t first, std::size_t last) {
      range = {std::min(range.first, first), std::max(range.last, last)};
    };
    for (std::size_t index = 0; index < mass.size() / width; ++index) {
      const ConstValues cells = row(index);
      const auto first = std::ranges::find_if(cells, holds);
      if (first == cells.end()) continue;
      include(box[0], index / rows, index / rows + 1);
      include(box[1], index % rows, index % rows + 1);
      include(box[2], static_cast<std::size_t>(first - cells.begin()),
              static_cast<std::size_t>(cells.rend() -
                                       std::find_if(cells.rbegin(), cells.rend(), holds)));
    }
    Source source;
    source.mass.reserve(box[0].size() * box[1].size() * box[2].size());
    for (std::size_t plane = box[0].first; plane < box[0].last; ++plane) {
      for (std::size_t index = box[1].first; index < box[1].last; ++index) {
        const ConstValues kept = row(plane * rows + index).subspan(box[2].first, box[2].size());
        source.mass.insert(source.mass.end(), kept.begin(), kept.end());
      }
    }
    std::copy(box.end() - static_cast<std::ptrdiff_t>(axes), box.end(), source.box.begin());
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
