// As much of HDF5 as wbary needs, with handles that close themselves and errors that name the file.
#pragma once

#include <memory>

#include "io/hdf5/variables.h"

namespace wbary::io::h5 {

bool is_hdf5(const std::string& path);

/// The attribute that marks a dimension which is there only for netCDF.
inline constexpr const char* kCopyOf = "copy_of";

/// An open file. Reading throws InputError, and writing RunError.
class File final : public Store, public Variables {
 public:
  static File open(const std::string& path);
  /// `name` is for messages. The first `user_block` bytes are left to the caller.
  static File create(const std::string& path, const std::string& name, std::size_t user_block = 0);
  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File() override;
  /// Flushes a file being written, which is where a full disk may first show.
  void close();

  /// Gives every axis of every dataset a scale that netCDF finds, after any that it has.
  void add_netcdf_dimensions();
  /// Refuses a virtual dataset with a missing source, which HDF5 would read as zeros.
  void require_sources(const std::string& path, int depth = 0) const;

  std::vector<std::string> datasets(bool with_scales) const override;
  bool is_dataset(const std::string& path) const override;
  bool is_netcdf() const override { return attributes("/").contains("_NCProperties"); }
  std::string scale_of(const std::string& path, std::size_t axis) const override;
  std::string label_of(const std::string& path, std::size_t axis) const override;
  Shape lengths(const std::string& path) const override;
  bool holds_numbers(const std::string& path) const override;
  Type type(const std::string& path) const override;
  bool is_integer_attribute(const std::string& path, const std::string& name) const override;
  void read(const std::string& path, std::size_t axis, std::size_t first,
            Values out) const override;

  bool has(const std::string& path) const override;
  Attributes attributes(const std::string& path) const override;
  Shape shape(const std::string& path) const override;
  std::vector<double> read(const std::string& path) const override;
  std::vector<std::string> read_strings(const std::string& path) const override;
  void read_part(const std::string& path, std::size_t first, Values out) const override;

  void set(const std::string& path, Attributes attributes) override;
  void write(const std::string& path, const Shape& shape, ConstValues values) override;
  void write(const std::string& path, const Shape& shape,
             std::span<const std::int64_t> values) override;
  void write(const std::string& path, const std::vector<std::string>& strings) override;
  using Store::reserve;
  void reserve(const std::string& path, const Shape& shape, Blank blank) override;
  void write_part(const std::string& path, std::size_t first, ConstValues values) override;
  void attach_scale(const std::string& path, std::size_t axis, const std::string& scale) override;

 private:
  struct State;
  explicit File(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace wbary::io::h5
