// As much of HDF5 as wbary needs, with handles that close themselves and errors that name the file.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "base/buffer.h"
#include "problem/array.h"

namespace wbary::io::h5 {

using Value = std::variant<std::int64_t, double, std::string, std::vector<double>>;
using Attributes = std::map<std::string, Value>;

bool is_hdf5(const std::string& path);

/// An open file. Reading throws InputError, and writing RunError. Paths are absolute, and groups
/// are made as they are needed.
class File {
 public:
  static File open(const std::string& path);
  /// `name` is for messages. The first `user_block` bytes are left to the caller.
  static File create(const std::string& path, const std::string& name, std::size_t user_block = 0);
  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();
  /// Flushes a file being written, which is where a full disk may first show.
  void close();

  bool has(const std::string& path) const;
  /// The paths of all datasets but dimension scales.
  std::vector<std::string> datasets() const;
  Attributes attributes(const std::string& path) const;
  /// Refuses what is not a dataset of real numbers.
  Shape shape(const std::string& path) const;
  struct Type {
    char kind;  ///< As in NumPy: 'f', 'i' or 'u'.
    std::size_t bytes;
  };
  Type type(const std::string& path) const;
  /// Refuses a virtual dataset with a missing source, which HDF5 would read as zeros.
  void require_sources(const std::string& path, int depth = 0) const;
  std::vector<double> read(const std::string& path) const;
  /// Empty unless it is a list of strings of variable length.
  std::vector<std::string> read_strings(const std::string& path) const;
  /// Reads the slices from `first` on along `axis`, as many as fit in `out`.
  void read(const std::string& path, std::size_t axis, std::size_t first, Values out) const;
  /// The values from position `first` on, in row-major order.
  void read_part(const std::string& path, std::size_t first, Values out) const;

  void set(const std::string& path, const Attributes& attributes);
  void write(const std::string& path, const Shape& shape, ConstValues values);
  void write(const std::string& path, const Shape& shape, std::span<const std::int64_t> values);
  void write(const std::string& path, const std::vector<std::string>& strings);
  enum class Blank { kZero, kNan, kIntegers };
  /// A dataset to be filled by `write_part`.
  void reserve(const std::string& path, const Shape& shape, Blank blank = Blank::kZero);
  void write_part(const std::string& path, std::size_t first, ConstValues values);
  /// Makes the dataset `scale` the coordinates along an axis of `path`.
  void attach_scale(const std::string& path, std::size_t axis, const std::string& scale);

 private:
  struct State;
  explicit File(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace wbary::io::h5
