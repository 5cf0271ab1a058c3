#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace wbary {

enum class Metric {
  kSquaredEuclidean,
  kEuclidean,
  kCityBlock,
  kHaversine,  ///< Kilometres over the Earth, between points of latitude and longitude in degrees.
  kSquaredHaversine,
};

/// A regular grid of one to three axes. Its cells are numbered in row-major order.
struct Grid {
  std::vector<std::size_t> shape;
  std::vector<double> spacing;  ///< The step along each axis.
  /// Empty, or whether each axis wraps around, with a period of its cells times its step.
  std::vector<bool> periodic{};

  bool wraps(std::size_t axis) const { return !periodic.empty() && periodic[axis]; }

  /// Square cells, with the longest axis spanning [0, 1].
  static Grid unit(std::vector<std::size_t> shape);
  std::size_t size() const;
};

/// Points in any dimension, one a row.
struct Points {
  std::size_t dimension = 1;
  std::vector<double> coordinates;

  std::size_t size() const { return coordinates.size() / dimension; }
};

/// The cost of moving each atom of a measure to each point of a target. Immutable, so agents
/// with the same cost should share one: they then share its kernel too.
class Geometry;
using GeometryPtr = std::shared_ptr<const Geometry>;

/// A measure, and the cost of moving it.
struct Agent {
  std::vector<double> measure;  ///< On the geometry's atoms; it is scaled to mass 1.
  GeometryPtr geometry;         ///< From those atoms to the points of the barycenter or the target.
};

/// Atoms and points are the cells of one grid. No matrix of all pairs is ever stored.
GeometryPtr grid_geometry(const Grid& grid, Metric metric = Metric::kSquaredEuclidean);

/// `cost[i * points + j]` moves atom i to point j. Any finite values will do, and infinity
/// forbids the move.
GeometryPtr matrix_geometry(std::size_t atoms, std::size_t points, std::vector<double> cost);

/// The metric between two sets of points of the same dimension. Large sets store no matrix.
GeometryPtr point_geometry(const Points& atoms, const Points& points,
                           Metric metric = Metric::kSquaredEuclidean);

}  // namespace wbary
