#include "geometry/matrix.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "base/parallel.h"
#include "base/refuse.h"
#include "geometry/dense_ops.h"
#include "geometry/vector_ops.h"

namespace wbary {
namespace {

class StoredMatrix final : public Matrix {
 public:
  StoredMatrix(std::size_t rows, std::size_t columns, std::vector<double> entries)
      : columns_(columns), entries_(std::move(entries)), floors_(rows) {
    scale_.lowest = std::numeric_limits<double>::infinity();
    scale_.highest = -scale_.lowest;
    for (std::size_t i = 0; i < rows; ++i) {
      const auto [lowest, highest] = vec::extremes(row(i, {}));
      if (!(std::abs(vec::sum(row(i, {}))) < kLargest && -lowest < kLargest &&
            highest < kLargest)) {
        require_finite(i);
      }
      floors_[i] = lowest;
      scale_.lowest = std::min(scale_.lowest, lowest);
      scale_.highest = std::max(scale_.highest, highest);
      scale_.spread = std::max(scale_.spread, highest - lowest);
    }
    scale_.step = typical_step();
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

  void require_finite(std::size_t i) const {
    for (std::size_t j = 0; j < columns_; ++j) {
      if (const double cost = entries_[i * columns_ + j]; !(std::abs(cost) < kLargest)) {
        refuse("the cost at [{}, {}] is {}; costs must be finite and within ±{}", i, j, cost,
               kLargest);
      }
    }
  }

  /// The median over a sample of rows.
  double typical_step() const {
    std::vector<double> steps;
    for (std::size_t i = 0; i < rows(); i += 1 + rows() / 64) {
      const double next = vec::min_where(row(i, {}), row(i, {}), floors_[i]);
      if (std::isfinite(next)) steps.push_back(next - floors_[i]);
    }
    if (steps.empty()) return 0;
    std::ranges::sort(steps);
    return steps[steps.size() / 2];
  }

  std::size_t columns_;
  std::vector<double> entries_;
  std::vector<double> floors_;
  Geometry::Scale scale_;
};

/// The table has shape (n0, n1, 2 n2 - 1): distances along the first two axes, and signed offsets
/// along the last so that each line of a row is one contiguous run.
class EuclideanGridMatrix final : public Matrix {
 public:
  explicit EuclideanGridMatrix(const Grid& grid) : step_(std::ranges::min(grid.spacing)) {
    std::array<double, 3> spacing{};
    std::ranges::copy_backward(grid.shape, shape_.end());
    std::ranges::copy_backward(grid.spacing, spacing.end());
    for (std::size_t i = 0; i < shape_[0]; ++i) {
      for (std::size_t j = 0; j < shape_[1]; ++j) {
        for (std::size_t k = 0; k < 2 * shape_[2] - 1; ++k) {
          table_.push_back(std::hypot(spacing[0] * static_cast<double>(i),
                                      spacing[1] * static_cast<double>(j),
                                      spacing[2] * static_cast<double>(apart(k, shape_[2] - 1))));
        }
      }
    }
  }

  std::size_t rows() const override { return shape_[0] * shape_[1] * shape_[2]; }
  std::size_t columns() const override { return rows(); }
  double floor(std::size_t /*index*/) const override { return 0; }
  Geometry::Scale scale() const override { return {0, table_.back(), table_.back(), step_}; }
  bool is_distance() const override { return true; }
  ConstValues storage() const override { return table_; }
  void column(std::size_t index, Values out) const override { row(index, out); }

  ConstValues row_of(ConstValues storage, std::size_t index, Values spare) const override {
    const std::size_t length = shape_[2];
    const std::size_t line = index / length;
    const double* start = storage.data() + (length - 1 - index % length);
    double* out = spare.data();
    for (std::size_t i = 0; i < shape_[0]; ++i) {
      for (std::size_t j = 0; j < shape_[1]; ++j) {
        const std::size_t offset =
            apart(i, line / shape_[1]) * shape_[1] + apart(j, line % shape_[1]);
        out = std::copy_n(start + offset * (2 * length - 1), length, out);
      }
    }
    return spare.first(rows());
  }

  void exponentiate(double reg, Values gibbs, int /*threads*/) const override {
    dense::gibbs_row({table_, 0, 1 / reg}, gibbs);
  }

 private:
  static std::size_t apart(std::size_t a, std::size_t b) { return a > b ? a - b : b - a; }

  double step_;
  std::array<std::size_t, 3> shape_{1, 1, 1};
  std::vector<double> table_;
};

}  // namespace

std::unique_ptr<Matrix> stored_matrix(std::size_t rows, std::size_t columns,
                                      std::vector<double> entries) {
  return std::make_unique<StoredMatrix>(rows, columns, std::move(entries));
}

std::unique_ptr<Matrix> euclidean_grid_matrix(const Grid& grid) {
  return std::make_unique<EuclideanGridMatrix>(grid);
}

}  // namespace wbary
