#include "maps/smooth/cell_figures.h"

#include <cmath>

#include "maps/exact_map.h"
#include "maps/smooth/parts.h"

namespace wbary {

CellFigures::CellFigures(const PointCloud& rows, const Points& aligned,
                         const PointCloud& barycenter) {
  using namespace smooth;
  const std::size_t dimension = aligned.dimension;
  const RowMatrix support = rows_of(barycenter.points.coordinates, dimension);
  const Labels labels = nearest(rows_of(aligned.coordinates, dimension), support);
  const auto cells_of = [&](const Points& points) {
    return Cells(rows_of(points.coordinates, dimension), row_of(rows.masses).transpose(), labels,
                 support.rows())
        .held();
  };
  const Cells own = cells_of(rows.points);
  const double between = exact_map(own.cloud(), barycenter, 1).cost;
  cost = between + (own.masses.transpose() * own.variances).sum();
  before = std::sqrt(between);
  after = std::sqrt(exact_map(cells_of(aligned).cloud(), barycenter, 1).cost);
}

}  // namespace wbary
