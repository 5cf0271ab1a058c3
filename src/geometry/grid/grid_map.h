#pragma once

#include <optional>
#include <vector>

#include "base/function_ref.h"
#include "geometry/cost.h"

namespace wbary {

/// How each fine cell of an axis is made from a run of coarse cells.
struct AxisMap {
  /// Linear interpolation between `coarse` nodes, of which the outer two lie on the outer cells.
  static AxisMap between_nodes(std::size_t fine, std::size_t coarse);
  /// These two take both grids to divide one length into equal cells. This one gives each fine
  /// cell's share in each coarse cell, so that its transpose moves mass by area.
  static AxisMap by_overlap(std::size_t fine, std::size_t coarse);
  /// Cubic interpolation between the cells' centres.
  static AxisMap cubic(std::size_t fine, std::size_t coarse);

  std::size_t fine() const { return first.size(); }
  /// Keeps only these fine cells, and the coarse ones that they use, which it returns.
  Range restrict_to(Range cells);

  std::size_t coarse = 0;
  std::size_t taps = 0;            ///< The length of each run.
  std::vector<std::size_t> first;  ///< Where each fine cell's run starts.
  std::vector<double> weights;     ///< Shape (fine, taps).
};

/// The product R of one map for each axis, from a coarse grid to a fine one. Fine values pass
/// through in pieces that fit in the cache, so that work on them needs no pass of its own.
class GridMap {
 public:
  /// Gives the fine values from `first` on: its own, or `spare` filled in.
  using Supply = FunctionRef<ConstValues(std::size_t first, Values spare)>;
  /// Takes the fine values from `first` on.
  using Deliver = FunctionRef<void(std::size_t first, ConstValues piece)>;

  GridMap() = default;
  using Maker = AxisMap (*)(std::size_t fine, std::size_t coarse);
  /// With a `window`, fine arrays hold only those cells, and coarse ones only `coarse_box`.
  GridMap(Maker make, std::span<const std::size_t> fine, std::span<const std::size_t> coarse,
          const std::optional<Box>& window = std::nullopt);

  const Box& coarse_box() const { return coarse_box_; }
  std::size_t coarse_size() const { return cells_of(coarse_box_); }
  /// Of `scratch` below.
  std::size_t scratch_size() const { return 2 * half_size_ + piece_rows_ * row_size_; }

  /// coarse = Rᵀ fine
  void gather(Supply fine, Values coarse, Values scratch) const;
  void gather(ConstValues fine, Values coarse, Values scratch) const;
  /// fine = R coarse. `coarse` is read before anything is delivered.
  void spread(ConstValues coarse, Deliver fine, Values scratch) const;
  void spread(ConstValues coarse, Values fine, Values scratch) const;

 private:
  std::vector<AxisMap> axes_;
  Box coarse_box_{{{0, 1}, {0, 1}, {0, 1}}};
  std::size_t half_size_ = 1;  ///< Of any array that is coarse along the first axis.
  std::size_t row_size_ = 1;   ///< Fine cells for each of the first axis.
  std::size_t piece_rows_ = 1;
};

}  // namespace wbary
