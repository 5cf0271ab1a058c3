// Constants in a cost's rows and columns. They change no plan whose marginals are fixed, but large
// ones take the digits that tell a good plan from a bad one.
#pragma once

#include <optional>
#include <vector>

#include "geometry/cost.h"

namespace wbary {

/// A matrix is reduced once an offset is this many times the differences between its moves.
inline constexpr double kLargeOffset = 1e4;

/// C[i][j] = reduced[i][j] + rows[i] + columns[j]
struct CostOffsets {
  GeometryPtr reduced;
  std::vector<double> rows;
  std::vector<double> columns;
  double mean = 0;  ///< What they add to the cost of every plan between the two measures.
};

/// Under the squared distance, moving a cloud only adds offsets. This moves both to their means.
/// Nothing if the cost is another, or if the means' squared distance is at most `least_ratio` times
/// the sum of the variances. The masses sum to 1.
std::optional<CostOffsets> centre_clouds(const Geometry& geometry, ConstValues a, ConstValues b,
                                         double least_ratio);

/// Takes these offsets out, into a stored matrix.
CostOffsets remove_offsets(const Geometry& geometry, ConstValues a, ConstValues b,
                           std::vector<double> rows, std::vector<double> columns);

/// For a barycenter, whose plans have only their rows fixed: each row's least cost, if some are far
/// larger than the differences within a row. Its `mean` is left at 0.
std::optional<CostOffsets> remove_large_row_offsets(const Geometry& geometry);

/// Nothing unless the offsets are far larger than what they leave.
std::optional<CostOffsets> remove_large_offsets(const Geometry& geometry, ConstValues a,
                                                ConstValues b);

}  // namespace wbary
