#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/function_ref.h"
#include "problem/array.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

struct Measure {
  std::string name;
  Shape shape;               ///< Of the grid; for points, their number.
  std::vector<double> mass;  ///< Summing to 1.
  Points points;
  std::vector<double> cell_sizes;
  std::vector<double> orientation;
  std::vector<std::string> headings;  ///< Of the points' coordinates, if the file names them.
  double total = 1;                   ///< Of the mass, before it was scaled.
  bool counted = false;               ///< Its masses are 1 for each point.
};

enum class Negative { kError, kClip, kAbs };

/// How an array's values become masses.
struct MassRules {
  bool invert = false;  ///< Dark pixels carry the mass.
  Negative negative = Negative::kError;
  bool points = false;      ///< Each row is a point.
  std::string mass_column;  ///< Of the points: a name, or a number from 0.
};

/// `values`, of the given shape, are all or a slice of the array that `info` describes.
Measure make_measure(std::string name, const ArrayInfo& info, Shape shape,
                     std::vector<double> values, const MassRules& rules);

/// Inverts the values if `white` is given, and then applies the rule to negative ones.
void apply_tones(Values values, std::optional<double> white, Negative negative);

/// A run of a grid's values, as the file has them.
struct MeasurePart {
  Measure measure;  ///< Its `mass` is the run.
  std::size_t first = 0;
  bool invert = false;
  std::optional<double> white;  ///< Default: the largest value of all parts.
  Negative negative = Negative::kError;
};

/// Rows of an array as points; a vector is points on a line.
Points as_points(const std::string& name, const Shape& shape, std::vector<double> values);

/// Numbered measures, of which each rank fetches its own.
class MeasureSource {
 public:
  virtual ~MeasureSource() = default;
  virtual std::size_t size() const = 0;
  virtual std::string name(std::size_t measure) const = 0;
  /// That of its array, without reading it. None of these calls communicates.
  virtual Shape shape(std::size_t measure) = 0;
  virtual std::vector<Measure> read(std::span<const std::size_t> measures) = 0;
  /// The run that `choose` picks, given the number of values. Not for points.
  virtual MeasurePart read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) = 0;
  /// What this rank skipped or assumed while reading.
  virtual const std::vector<std::string>& notes() const = 0;
};

}  // namespace wbary
