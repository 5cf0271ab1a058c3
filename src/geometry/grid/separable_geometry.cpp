#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/random.h"
#include "base/vector_ops.h"
#include "geometry/grid/move.h"
#include "geometry/grid/separable.h"

namespace wbary {
namespace {

class SeparableGeometry final : public Geometry, public CostEntries, public CostTransforms {
 public:
  explicit SeparableGeometry(SeparableCost cost) : cost_(std::move(cost)), plain_(cost_.axes(1)) {}

  std::size_t atoms() const override { return cost_.size(); }
  std::size_t points() const override { return cost_.size(); }
  bool is_distance() const override { return true; }
  const CostEntries& entries() const override { return *this; }
  const CostTransforms& transforms() const override { return *this; }

  const SeparableCost* separable() const override { return &cost_; }

  std::optional<Sites> sites() const override {
    Grid grid{cost_.shape, cost_.step_costs,
              std::vector<bool>(cost_.wraps.begin(), cost_.wraps.end())};
    for (double& step : grid.spacing) step = cost_.squared ? std::sqrt(step) : step;
    return sites_of_grid(grid, cost_.squared ? Metric::kSquaredEuclidean : Metric::kCityBlock);
  }

  Scale scale() const override {
    double highest = 0;
    for (std::size_t axis = 0; axis < plain_.size(); ++axis)
      highest -= plain_[axis].lowest_exponent(cost_.shape[axis] - 1);
    return {0, highest, highest, std::ranges::min(cost_.step_costs)};
  }

  std::uint64_t fingerprint() const override {
    std::uint64_t hash = hash_values(cost_.squared ? 2 : 1, cost_.step_costs);
    for (const std::size_t length : cost_.shape) hash = hash_combine(hash, length);
    for (std::size_t axis = 0; axis < plain_.size(); ++axis)
      hash = cost_.wraps[axis] ? hash_combine(hash, axis) : hash;
    return hash;
  }

  Effort effort() const override {
    return {static_cast<double>(cost_.size()) *
            std::accumulate(cost_.shape.begin(), cost_.shape.end(), 0.0)};
  }

  /// Built from the last axis outwards: each axis repeats the block so far, plus its own cost.
  void row(std::size_t atom, Values out) const override {
    out[0] = 0;
    std::size_t filled = 1;
    for (std::size_t axis = plain_.size(); axis-- > 0;) {
      const std::size_t length = cost_.shape[axis];
      const std::size_t own = atom % length;
      const bool is_first = filled == 1 && !cost_.wraps[axis];
      if (is_first) {
        const double* exponents = plain_[axis].exponents(own);
        for (std::size_t cell = 0; cell < length; ++cell) out[cell] = 0 - exponents[cell];
      }
      for (std::size_t cell = is_first ? 0 : length; cell-- > 0;) {
        const double exponent = plain_[axis].exponent(std::max(own, cell) - std::min(own, cell));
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
    return cost_.product_cost(a, cost_.whole(), b, cost_.whole(), AgentRanks::alone());
  }

  Source source(ConstValues mass) const override {
    Source source{{}, cost_.bounds_of(mass, cost_.whole())};
    source.mass.resize(cells_of(source.box));
    copy_cells(source.box, mass.data(), cost_.whole(), source.mass.data(), source.box);
    source.corner_cost = cost_.corner_cost(source.mass, source.box, AgentRanks::alone());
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
