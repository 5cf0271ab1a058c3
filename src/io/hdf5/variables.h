// A file of arrays with attributes and dimensions, which HDF5 and classic netCDF both are.
#pragma once

#include "io/format.h"
#include "io/store.h"

namespace wbary::io::h5 {

/// Paths are absolute. Every failure is an InputError.
class Variables {
 public:
  virtual ~Variables() = default;

  /// The paths of all datasets, or of all but dimension scales.
  virtual std::vector<std::string> datasets(bool with_scales) const = 0;
  virtual bool is_dataset(const std::string& path) const = 0;
  virtual bool is_netcdf() const = 0;
  /// The path of the scale along an axis, or nothing.
  virtual std::string scale_of(const std::string& path, std::size_t axis) const = 0;
  virtual std::string label_of(const std::string& path, std::size_t axis) const = 0;
  /// A dataset's shape, whatever it holds.
  virtual Shape lengths(const std::string& path) const = 0;
  virtual bool holds_numbers(const std::string& path) const = 0;
  struct Type {
    char kind;  ///< As in NumPy: 'f', 'i', 'u' or 'S'.
    std::size_t bytes;
  };
  virtual Type type(const std::string& path) const = 0;
  virtual bool is_integer_attribute(const std::string& path, const std::string& name) const = 0;
  /// Reads the slices from `first` on along `axis`, as many as fit in `out`.
  virtual void read(const std::string& path, std::size_t axis, std::size_t first,
                    Values out) const = 0;

  /// These are as in a `Store`.
  virtual Attributes attributes(const std::string& path) const = 0;
  virtual std::vector<double> read(const std::string& path) const = 0;
  virtual std::vector<std::string> read_strings(const std::string& path) const = 0;
  virtual void read_part(const std::string& path, std::size_t first, Values out) const = 0;
};

/// The dataset that is data, in a file that is opened without a name. Notes what it skips.
std::string only_dataset(const Variables& file, const Candidate& candidate,
                         std::vector<std::string>& notes);
[[noreturn]] void refuse_missing(const Variables& file, const Candidate& candidate,
                                 const std::string& path);

/// Gives `info` what the dataset's type and attributes say of its values.
void describe_values(const Variables& file, const std::string& path, ArrayInfo& info);
/// It is unpacked, and read a slice at a time.
ArrayPtr dataset_array(ArrayInfo info, std::unique_ptr<Variables> file, std::string path);

}  // namespace wbary::io::h5
