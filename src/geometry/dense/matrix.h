#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "geometry/cost.h"

namespace wbary {

/// A matrix that is read a row at a time, whether or not its rows are stored.
class Matrix {
 public:
  virtual ~Matrix() = default;
  virtual std::size_t rows() const = 0;
  virtual std::size_t columns() const = 0;
  /// A row, in place or built in `spare`.
  ConstValues row(std::size_t index, Values spare) const { return row_of(storage(), index, spare); }
  virtual void column(std::size_t index, Values out) const = 0;
  /// The least entry of a row.
  virtual double floor(std::size_t index) const = 0;
  virtual Geometry::Scale scale() const = 0;
  virtual bool is_distance() const = 0;
  virtual std::optional<Sites> sites() const { return std::nullopt; }
  /// All the values it keeps.
  virtual ConstValues storage() const = 0;

  /// Fills `gibbs`, which is laid out as `storage`, with exp(-(entry - floor of its row) / reg).
  virtual void exponentiate(double reg, Values gibbs, int threads) const = 0;
  /// A row of the matrix that has this one's layout and the given storage.
  virtual ConstValues row_of(ConstValues storage, std::size_t index, Values spare) const = 0;

  /// Whether it is symmetric and has `convolve`, which is much faster than going row by row.
  virtual bool is_convolution() const { return false; }
  /// out = gibbs · in, at least where `wanted` is not 0 if that is given.
  virtual void convolve(ConstValues /*gibbs*/, ConstValues /*in*/, Values /*out*/, int /*threads*/,
                        ConstValues /*wanted*/) const {}
};

/// A stored cost's `Scale::step` is the median, over a sample of its rows, of the difference
/// between a row's two least values.
inline std::size_t sampling_stride(std::size_t rows) { return 1 + rows / 64; }
double step_of_row(ConstValues row, double forbidden_cost = 0);
double typical_step(std::vector<double> steps, double spread, std::size_t columns);
/// Its floor. Some points may all but coincide, and the steps between them say nothing of the rest.
double least_step(double spread, std::size_t columns);

/// What the price of a forbidden move follows from.
struct Allowed {
  /// Of row-major entries, in which infinity forbids a move.
  Allowed(std::size_t rows, std::size_t columns, ConstValues entries);

  double lowest, highest;
  std::size_t longest_detour;  ///< In moves.
  double least_range = 0;      ///< The price is set as if the costs spanned at least this.
};

/// Row-major entries. Infinity is replaced by the scale's `forbidden_cost`, which follows from
/// `whole` if these are only some rows of a matrix.
std::unique_ptr<Matrix> stored_matrix(std::size_t rows, std::size_t columns,
                                      std::vector<double> entries,
                                      const std::optional<Allowed>& whole = std::nullopt);

/// Euclidean distances between a grid's cells. They depend only on the offset between two cells,
/// so a table of the offsets stands for the whole matrix.
std::unique_ptr<Matrix> euclidean_grid_matrix(const Grid& grid);

GeometryPtr dense_geometry(std::unique_ptr<Matrix> cost);
/// The price of a forbidden move follows from a matrix's own costs. Where something else, of size
/// `stake`, could outweigh it, this gives the same costs with a higher price, and else `geometry`.
GeometryPtr with_forbidden_price_above(const GeometryPtr& geometry, double stake);
std::unique_ptr<Kernel> dense_kernel(const Matrix& cost);

/// Distances from matrix products are symmetric, and 0 on the diagonal, only up to rounding. This
/// mends differences within `slack` of the largest cost.
void even_out(Values square, std::size_t size, double slack);

}  // namespace wbary
