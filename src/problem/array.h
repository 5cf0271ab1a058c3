// Arrays in files or in memory, read a slice at a time where that is possible.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/buffer.h"
#include "problem/columns.h"
#include "problem/dimension.h"

namespace wbary {

struct Mesh;

using Shape = std::vector<std::size_t>;

/// No array may claim more values than this, whatever the memory.
inline constexpr double kMostValues = 1e13;

std::size_t size_of(const Shape& shape);
/// For example "28×19".
std::string to_text(const Shape& shape);

/// The labels of an array. Gaps among its values are NaN.
struct ArrayInfo {
  enum class Kind {
    kArray,    ///< Alone it is a stack along its first axis.
    kTable,    ///< The same; a single row or column is one vector.
    kMeasure,  ///< One measure even when alone: an image, a volume or a barycenter.
    kSeries,   ///< A stack along its last axis: a 4-D NIfTI file.
    kStack,    ///< A stack along its first axis, whatever its shape.
  };

  std::string name;
  Shape shape;
  Kind kind = Kind::kArray;
  std::optional<double> white;      ///< The value of white, if the type has one.
  bool inverted = false;            ///< The reader has already inverted it, if that was asked for.
  std::vector<double> cell_sizes;   ///< If the file states them.
  std::vector<double> orientation;  ///< A NIfTI header's placement in space; see domain.h.
  Dimensions dimensions;
  std::vector<std::string> notes;  ///< What was skipped or assumed.
  bool picture = false;  ///< Its values are pixels, and in colour its last axis is R, G and B.
  // As points they have their opacity too, and their colours are not multiplied by it.
  bool by_columns = false;  ///< A table's columns are its measures.
  bool is_table = false;    ///< It has a header and labels, from a file or a data frame.
  bool is_text = false;
  bool axis_spans_one = false;  ///< Even alone, a vector's costs are not in its axis's units.
  /// Of a table of points, if its reader has already chosen among the columns.
  std::optional<ColumnChoice> chosen;
  /// For each column of the groups, if it holds text: what its values, which count from 0, stand
  /// for.
  std::vector<std::vector<std::string>> group_names;
  /// Of a data frame that is not read yet: the same for each of its columns of text.
  std::map<std::size_t, std::vector<std::string>> texts;
  std::shared_ptr<const Mesh> mesh{};  ///< If its rows are the vertices of one.
  Quantity quantity{};
  std::string title;  ///< Its key in a collection in memory.

  const Dimension& along(std::size_t axis) const { return dimension_of(dimensions, axis); }
  /// What a value stands for in one of the columns of the groups.
  std::string group_name(std::size_t column, double value) const;
};

/// Values that lie in column-major order, in row-major order.
std::vector<double> to_row_major(const std::vector<double>& values, const Shape& shape);
/// Axis k of the result is axis `order[k]` of `values`, and runs backwards if `flips[k]`.
std::vector<double> rearranged(ConstValues values, const Shape& shape, const Shape& order,
                               const std::vector<bool>& flips = {});

enum class Axis { kFirst, kLast };
using Slices = std::vector<std::vector<double>>;
struct SliceAt {
  Axis axis;
  std::size_t index;
};

/// Values come back as doubles, in row-major order.
class Array {
 public:
  virtual ~Array() = default;

  const ArrayInfo& info() const { return info_; }
  Shape slice_shape(Axis axis) const;
  std::vector<double> read_all();
  /// The slices at `indices`, in any order and with repeats.
  Slices read(Axis axis, std::span<const std::size_t> indices);
  /// The values from `first` on, of a slice or else of the whole. A format that cannot do better
  /// holds all of that for a moment.
  virtual void read_part(std::optional<SliceAt> slice, std::size_t first, Values out);
  /// Whether a part of the whole takes time only for its own values.
  virtual bool seeks() const { return false; }

 protected:
  /// Refuses a shape that is empty or beyond all reason.
  explicit Array(ArrayInfo info);
  virtual std::vector<double> whole() = 0;
  /// `indices` ascend strictly.
  virtual Slices slices(Axis axis, std::span<const std::size_t> indices) = 0;

 private:
  ArrayInfo info_;
};
using ArrayPtr = std::unique_ptr<Array>;

ArrayPtr array_in_memory(ArrayInfo info, std::vector<double> values);
/// It refers to `values`.
ArrayPtr array_over(ArrayInfo info, ConstValues values);

/// An array that is opened only on the ranks that need it.
struct ArraySource {
  std::string name;
  std::function<ArrayPtr()> open;

  /// Opens it, and adds what its reader skipped or assumed to `notes`.
  ArrayPtr open_noting(std::vector<std::string>& notes) const;
};

}  // namespace wbary
