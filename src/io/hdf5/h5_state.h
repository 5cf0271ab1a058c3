#pragma once

#include <hdf5.h>

#include <string>
#include <utility>

#include "base/fork_safe_lock.h"
#include "base/function_ref.h"
#include "io/hdf5/h5.h"

namespace wbary::io::h5 {

/// Every call into HDF5 is made under this, so the library need not be built for threads.
using Lock = ForkSafeLock<File>;

/// Owns any HDF5 identifier.
class Id {
 public:
  Id() = default;
  explicit Id(hid_t id) : id_(id) {}
  Id(Id&& other) noexcept : id_(other.release()) {}
  Id& operator=(Id&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Id() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }
  hid_t release() { return std::exchange(id_, -1); }

 private:
  hid_t id_ = -1;
};

struct File::State {
  std::string name;
  bool writing = false;
  Id file;
  std::string open_path;  ///< Of the dataset last used, which stays open with its chunk cache.
  Id open_dataset;

  /// Throws with the innermost cause on HDF5's error stack.
  [[noreturn]] void raise(const std::string& path) const;
  template <class Code>
  Code check(Code code, const std::string& path) const {
    if (code < 0) raise(path);
    return code;
  }
  Id own(hid_t id, const std::string& path) const { return Id(check(id, path)); }

  hid_t dataset(const std::string& path);
  /// Selects slices along an axis in the file, and returns the file's and the memory's spaces.
  std::pair<Id, Id> select(const std::string& path, std::size_t axis, std::size_t first,
                           std::size_t values);
  /// Cuts a run of row-major positions into boxes. `visit` gets each one's spaces in the file and
  /// in memory, and how many values came before it.
  void for_boxes(const std::string& path, Range run,
                 FunctionRef<void(hid_t, hid_t, std::size_t)> visit);
  Id text_type() const;
  Id without_locks() const;
};

/// Silences HDF5's own error printing, and keeps it from retrying at exit a file that failed to
/// close, which crashes.
void prepare_library();
/// Lets HDF5 read what h5py compressed with LZF.
void add_filters();

}  // namespace wbary::io::h5
