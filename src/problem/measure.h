#pragma once

#include <cmath>
#include <span>
#include <string>
#include <vector>

#include "base/function_ref.h"
#include "problem/array.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// Until a space has been made, a bin that had no value holds -0. That mark goes wherever the bin
/// is moved, and changes no sum.
inline constexpr double kGap = -0.0;
inline bool is_gap(double mass) { return std::signbit(mass); }
inline void forget_gaps(Values mass) {
  for (double& value : mass) value = std::abs(value);
}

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
  double clipped = 0;           ///< The negative values that were dropped, as a positive total.
  SharedDimensions dimensions;  ///< Of its grid.
  /// A vector's costs count its ticks as they are, and not as a span of 1.
  bool own_units = false;
  std::optional<double> white;
  double density = 1;  ///< Times a bin's mass, gives a value like the file's. Resizing changes it.
  Shape picture;       ///< If its points are the colours of a picture, that one's shape.
  std::size_t rows_with_gaps = 0;  ///< The points that were left out.
  /// Each point's row in its table, which has `table_rows`. Empty if the points are all of those.
  std::vector<std::size_t> rows{};
  std::size_t table_rows = 0;
  /// Of signed values, whose sizes are then the masses: the positive part and the negative one.
  /// A part may have a total of 0.
  std::vector<Measure> signs{};

  const Dimension& along(std::size_t axis) const { return dimension_of(dimensions, axis); }
  /// Where a vector's bins lie, if its container says.
  const std::vector<double>& ticks() const { return along(shape.size() == 1 ? 0 : SIZE_MAX).ticks; }
  /// Whether its points are all the pixels of a picture, with all their channels.
  bool is_picture() const {
    using Names = std::vector<std::string>;
    return !picture.empty() &&
           (headings == Names{"red", "green", "blue"} || headings == Names{"grey"});
  }
  /// What other measures are matched with: all but its values.
  Measure layout() const;
};

enum class Negative { kError, kClip, kAbs, kSplit };

/// How an array's values become masses.
struct MassRules {
  bool invert = false;  ///< Dark pixels carry the mass.
  Negative negative = Negative::kError;
  bool points = false;  ///< Each row is a point.
  bool missing_is_zero = false;
  bool keeps_gaps = false;  ///< With that, a point that has some of its coordinates is kept.
  ColumnNames columns;
  Shape resize;         ///< Empty to keep each shape.
  bool colour = false;  ///< The last axis is three channels.
  /// A measure may have a total of 0, and is then kept as a uniform one.
  bool may_be_empty = false;
};

/// Keeps these coordinates, in this order.
Points with_columns(const Points& points, const std::vector<std::size_t>& columns);
/// Each coordinate by its spread, if there are any.
Points divided_by(Points points, ConstValues spreads);
Points multiplied_by(Points points, ConstValues spreads);
/// Swaps and flips a volume's axes so that they run as those of `orientation` do.
void turn_to(const std::vector<double>& orientation, Measure& measure);
bool needs_turning(const std::vector<double>& orientation, const Measure& measure);

void require_no_channels(const Measure& measure, const MassRules& rules);
/// `values` are all or a slice of the array that `info` describes, with the shape and the
/// dimensions of `layout`.
Measure make_measure(Measure layout, const ArrayInfo& info, std::vector<double> values,
                     const MassRules& rules);

/// Inverts the values if `white` is given, and then applies the rules for missing and negative
/// ones. Returns the total that it clipped.
double apply_tones(Values values, std::optional<double> white, const MassRules& rules);
/// Of the values that are not NaN.
double brightest(ConstValues values);

/// A run of a grid's values, as the file has them.
struct MeasurePart {
  Measure measure;  ///< Its `mass` is the run.
  std::size_t first = 0;
  bool invert = false;
  std::optional<double> white;  ///< Default: the largest value of all parts.
  MassRules rules;
};

/// Rows of an array as points; a vector is points on a line.
Points as_points(const std::string& name, const Shape& shape, std::vector<double> values);

/// Numbered measures, of which each rank fetches its own.
class MeasureSource {
 public:
  virtual ~MeasureSource() = default;
  virtual std::size_t size() const = 0;
  virtual std::string name(std::size_t measure) const = 0;
  /// What a list of weights may call it, the fullest name first. None if it has only a number.
  virtual std::vector<std::string> labels(std::size_t /*measure*/) const { return {}; }
  /// The only rank that can read it, if there is one.
  virtual std::optional<int> holder(std::size_t /*measure*/) const { return std::nullopt; }
  /// The weights that apply unless others are given; none for equal ones.
  virtual std::vector<double> usual_weights() const { return {}; }
  /// That of its array, without reading it. None of these calls communicates.
  virtual Measure layout(std::size_t measure) = 0;
  virtual std::vector<Measure> read(std::span<const std::size_t> measures) = 0;
  /// The run that `choose` picks, given the number of values. Not for points.
  virtual MeasurePart read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) = 0;
  /// What this rank skipped or assumed while reading.
  virtual const std::vector<std::string>& notes() const = 0;
};

}  // namespace wbary
