// Where results are put: an HDF5 file, or memory.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <variant>
#include <vector>

#include "base/buffer.h"
#include "problem/array.h"

namespace wbary::io {

using Value = std::variant<std::int64_t, double, std::string, std::vector<double>>;
using Attributes = std::map<std::string, Value>;

/// Datasets with attributes. Paths are absolute, and groups are made as they are needed.
class Store {
 public:
  virtual ~Store() = default;

  virtual bool has(const std::string& path) const = 0;
  virtual Attributes attributes(const std::string& path) const = 0;
  /// Refuses what is not a dataset of real numbers.
  virtual Shape shape(const std::string& path) const = 0;
  virtual std::vector<double> read(const std::string& path) const = 0;
  /// Empty unless it is a list of strings.
  virtual std::vector<std::string> read_strings(const std::string& path) const = 0;
  /// The values from position `first` on, in row-major order.
  virtual void read_part(const std::string& path, std::size_t first, Values out) const = 0;

  virtual void set(const std::string& path, Attributes attributes) = 0;
  virtual void write(const std::string& path, const Shape& shape, ConstValues values) = 0;
  virtual void write(const std::string& path, const Shape& shape,
                     std::span<const std::int64_t> values) = 0;
  virtual void write(const std::string& path, const std::vector<std::string>& strings) = 0;
  enum class Blank { kZero, kNan, kIntegers };
  /// A dataset to be filled by `write_part`.
  virtual void reserve(const std::string& path, const Shape& shape, Blank blank) = 0;
  void reserve(const std::string& path, const Shape& shape) { reserve(path, shape, Blank::kZero); }
  virtual void write_part(const std::string& path, std::size_t first, ConstValues values) = 0;
  /// Makes the dataset `scale` the coordinates along an axis of `path`.
  virtual void attach_scale(const std::string& path, std::size_t axis,
                            const std::string& scale) = 0;
};

}  // namespace wbary::io
