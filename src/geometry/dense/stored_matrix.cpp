#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/logs.h"
#include "base/parallel.h"
#include "base/refuse.h"
#include "base/vector_ops.h"
#include "geometry/agent_ranks.h"
#include "geometry/dense/dense_ops.h"
#include "geometry/dense/matrix.h"

namespace wbary {
namespace {

class StoredMatrix final : public Matrix {
 public:
  StoredMatrix(std::size_t rows, std::size_t columns, std::vector<double> entries,
               const std::optional<Allowed>& whole)
      : columns_(columns),
        entries_(std::move(entries)),
        floors_(rows),
        scale_{kInfinity, -kInfinity} {
    for (std::size_t i = 0; i < rows; ++i) {
      const Values costs = Values(entries_).subspan(i * columns, columns);
      auto [lowest, highest] = vec::extremes(costs);
      if (!(std::abs(vec::sum(costs)) < kLargest && -lowest < kLargest && highest < kLargest) &&
          forbids(i)) {
        if (scale_.forbidden_cost == 0)
          price_forbidden(whole ? *whole : Allowed(rows, columns, entries_));
        const Allowed allowed(1, columns, costs);
        lowest = allowed.lowest;
        highest = allowed.highest;
        std::ranges::replace(costs, kInfinity, scale_.forbidden_cost);
      }
      floors_[i] = std::isfinite(lowest) ? lowest : scale_.forbidden_cost;
      scale_.lowest = std::min(scale_.lowest, lowest);
      scale_.highest = std::max(scale_.highest, highest);
      scale_.spread = std::max(scale_.spread, highest - lowest);
    }
    std::vector<double> steps;
    for (std::size_t i = 0; i < floors_.size(); i += sampling_stride(floors_.size()))
      steps.push_back(step_of_row(ConstValues(entries_).subspan(i * columns_, columns_),
                                  scale_.forbidden_cost));
    scale_.step = typical_step(std::move(steps), scale_.spread, columns_);
  }

  std::size_t rows() const override { return floors_.size(); }
  std::size_t columns() const override { return columns_; }
  double floor(std::size_t index) const override { return floors_[index]; }
  Geometry::Scale scale() const override { return scale_; }
  ConstValues storage() const override { return entries_; }

  ConstValues row_of(ConstValues storage, std::size_t index, Values /*spare*/) const override {
    return storage.subspan(index * columns_, columns_);
  }

  void column(std::size_t index, Values out) const override {
    for (std::size_t i = 0; i < rows(); ++i) out[i] = entries_[i * columns_ + index];
  }

  bool is_distance() const override {
    if (rows() != columns_ || scale_.lowest < 0) return false;
    for (std::size_t i = 0; i < columns_; ++i) {
      if (entries_[i * columns_ + i] != 0) return false;
      for (std::size_t j = 0; j < i; ++j) {
        if (entries_[i * columns_ + j] != entries_[j * columns_ + i]) return false;
      }
    }
    return true;
  }

  void exponentiate(double reg, Values gibbs, int threads) const override {
    parallel_for(threads, rows(), [&](std::size_t i, std::size_t /*thread*/) {
      dense::gibbs_row({row(i, {}), floors_[i], 1 / reg}, gibbs.subspan(i * columns_, columns_));
    });
  }

 private:
  /// Leaves room for sums of costs, and keeps them clear of kLogZero.
  static constexpr double kLargest = 1e250;

  /// Refuses what is neither a cost nor infinity.
  bool forbids(std::size_t i) const {
    bool any = false;
    for (std::size_t j = 0; j < columns_; ++j) {
      const double cost = entries_[i * columns_ + j];
      any = any || cost == kInfinity;
      if (cost != kInfinity && !(std::abs(cost) < kLargest)) {
        refuse(
            "the cost at [{}, {}] is {}; costs must be finite and within ±{}, or inf to forbid a "
            "move",
            i, j, cost, kLargest);
      }
    }
    return any;
  }

  /// Mass on a forbidden move can be sent round it, if at all, by no more than the longest detour.
  /// In a barycenter that may also burden agents that weigh far more.
  void price_forbidden(const Allowed& allowed) {
    if (allowed.lowest > allowed.highest) refuse("no plan is feasible: every move is forbidden");
    const double size = std::abs(allowed.highest);
    const double range = std::max(allowed.least_range, allowed.highest > allowed.lowest
                                                           ? allowed.highest - allowed.lowest
                                                           : std::max(size, 1.0));
    const auto moves = static_cast<double>(allowed.longest_detour);
    scale_.detour_cost = allowed.highest + moves * range;
    scale_.forbidden_cost = 2 * size + std::max(2 * moves, 1e6) * range;
  }

  std::size_t columns_;
  std::vector<double> entries_;
  std::vector<double> floors_;
  Geometry::Scale scale_;
};

}  // namespace

Allowed::Allowed(std::size_t rows, std::size_t columns, ConstValues entries)
    : lowest(kInfinity), highest(-kInfinity), longest_detour(std::min(rows, columns)) {
  for (const double cost : entries) {
    if (!std::isfinite(cost)) continue;
    lowest = std::min(lowest, cost);
    highest = std::max(highest, cost);
  }
}

double step_of_row(ConstValues row, double forbidden_cost) {
  const double least = std::ranges::min(row);
  const double next = vec::min_where(row, row, least);
  return std::isfinite(next) && (forbidden_cost == 0 || next < forbidden_cost) ? next - least : 0;
}

double typical_step(std::vector<double> steps, double spread, std::size_t columns) {
  std::erase(steps, 0);
  std::ranges::sort(steps);
  return std::max(steps.empty() ? 0 : steps[steps.size() / 2], least_step(spread, columns));
}

double least_step(double spread, std::size_t columns) {
  const auto count = static_cast<double>(std::max<std::size_t>(columns, 100));
  return spread / (count * count);
}

void even_out(Values square, std::size_t size, double slack) {
  double largest = 0;
  for (const double cost : square) largest = cost < kInfinity ? std::max(largest, cost) : largest;
  for (std::size_t i = 0; i < size; ++i) {
    if (std::abs(square[i * size + i]) <= slack * largest) square[i * size + i] = 0;
    for (std::size_t j = 0; j < i; ++j) {
      if (std::abs(square[i * size + j] - square[j * size + i]) <= slack * largest)
        square[i * size + j] = square[j * size + i];
    }
  }
}

GeometryPtr with_forbidden_price_above(const GeometryPtr& geometry, double stake) {
  const Geometry::Scale scale = geometry->scale();
  if (!scale.has_detours() || 1e3 * stake <= scale.forbidden_cost - scale.highest ||
      geometry->shared() != nullptr)
    return geometry;
  const std::size_t rows = geometry->atoms();
  const std::size_t columns = geometry->points();
  std::vector<double> entries(rows * columns);
  for (std::size_t i = 0; i < rows; ++i)
    geometry->entries().row(i, Values(entries).subspan(i * columns, columns));
  std::ranges::replace(entries, scale.forbidden_cost, kInfinity);
  Allowed allowed(rows, columns, entries);
  allowed.least_range = stake;
  return dense_geometry(stored_matrix(rows, columns, std::move(entries), allowed));
}

std::unique_ptr<Matrix> stored_matrix(std::size_t rows, std::size_t columns,
                                      std::vector<double> entries,
                                      const std::optional<Allowed>& whole) {
  return std::make_unique<StoredMatrix>(rows, columns, std::move(entries), whole);
}

}  // namespace wbary
