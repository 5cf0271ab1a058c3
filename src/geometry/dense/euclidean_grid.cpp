#include <algorithm>
#include <array>
#include <cmath>

#include "base/parallel.h"
#include "geometry/dense/dense_ops.h"
#include "geometry/dense/matrix.h"
#include "geometry/dense/offset_product.h"

namespace wbary {
namespace {

/// Its table is laid out as in OffsetProduct, so each line of a row is one contiguous run.
class EuclideanGridMatrix final : public Matrix {
 public:
  explicit EuclideanGridMatrix(const Grid& grid)
      : grid_(grid), step_(std::ranges::min(grid.spacing)) {
    std::array<double, 3> spacing{};
    std::ranges::copy_backward(grid.shape, shape_.end());
    std::ranges::copy_backward(grid.spacing, spacing.end());
    const auto along = [&](std::size_t axis, std::size_t apart) {
      const bool wraps = axis + grid.shape.size() >= 3 && grid.wraps(axis + grid.shape.size() - 3);
      return spacing[axis] *
             static_cast<double>(wraps ? std::min(apart, shape_[axis] - apart) : apart);
    };
    for (std::size_t i = 0; i < shape_[0]; ++i) {
      for (std::size_t j = 0; j < shape_[1]; ++j) {
        for (std::size_t k = 0; k < 2 * shape_[2] - 1; ++k) {
          table_.push_back(
              std::hypot(along(0, i), along(1, j), along(2, distance(k, shape_[2] - 1))));
        }
      }
    }
    table_.resize(table_.size() + OffsetProduct::kSlack, std::ranges::max(table_));
    zeros_.resize(shape_[2]);
  }

  std::size_t rows() const override { return shape_[0] * shape_[1] * shape_[2]; }
  std::size_t columns() const override { return rows(); }
  double floor(std::size_t /*index*/) const override { return 0; }
  Geometry::Scale scale() const override { return {0, table_.back(), table_.back(), step_}; }
  bool is_distance() const override { return true; }
  std::optional<Sites> sites() const override { return sites_of_grid(grid_, Metric::kEuclidean); }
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
            distance(i, line / shape_[1]) * shape_[1] + distance(j, line % shape_[1]);
        out = std::copy_n(start + offset * (2 * length - 1), length, out);
      }
    }
    return spare.first(rows());
  }

  void exponentiate(double reg, Values gibbs, int /*threads*/) const override {
    dense::gibbs_row({table_, 0, 1 / reg}, gibbs);
  }

  bool is_convolution() const override { return true; }
  void convolve(ConstValues gibbs, ConstValues in, Values out, int threads,
                ConstValues wanted) const override {
    thread_local std::vector<Range> filled;
    filled.assign(shape_[0] * shape_[1], {shape_[2], 0});
    for (std::size_t line = 0; line < filled.size(); ++line) {
      for (std::size_t k = 0; k < shape_[2]; ++k) {
        if (in[line * shape_[2] + k] != 0) filled[line] = {std::min(filled[line].first, k), k + 1};
      }
    }
    const OffsetProduct product{shape_,
                                gibbs.data(),
                                zeros_.data(),
                                in.data(),
                                out.data(),
                                filled.data(),
                                wanted.empty() ? nullptr : wanted.data()};
    parallel_for(threads, product.groups(), [&](std::size_t group, std::size_t /*thread*/) {
      multiply_group(product, group);
    });
  }

 private:
  Grid grid_;
  double step_;
  std::array<std::size_t, 3> shape_{1, 1, 1};
  std::vector<double> table_;
  std::vector<double> zeros_;
};

}  // namespace

std::unique_ptr<Matrix> euclidean_grid_matrix(const Grid& grid) {
  return std::make_unique<EuclideanGridMatrix>(grid);
}

}  // namespace wbary
