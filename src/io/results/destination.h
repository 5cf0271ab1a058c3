#pragma once

#include <optional>
#include <string>

#include "io/atomic_file.h"
#include "io/hdf5/h5.h"
#include "io/results/memory_store.h"

namespace wbary::io {

/// Where the root puts a run's result, and the files that are committed with it.
class Destination {
 public:
  /// With `memory` the result goes there, and also into any file.
  Destination(std::optional<std::string> path, MemoryStore* memory)
      : path_(std::move(path)), memory_(memory) {}

  bool is_in_memory() const { return memory_ != nullptr; }

  /// The result. The first call begins its draft.
  Store& open() {
    if (memory_ != nullptr) return *memory_;
    if (!on_disk_)
      on_disk_ = h5::File::create(files_.add(path_.value_or("")).path(), path_.value_or(""));
    return *on_disk_;
  }

  FileSet& files() { return files_; }

  /// Ends the result, and commits it with the other files.
  void commit(std::string_view tag = "") {
    if (on_disk_) {
      on_disk_->add_netcdf_dimensions();
      on_disk_->close();
    }
    if (memory_ != nullptr && path_) memory_->save(files_.add(*path_));
    files_.commit(tag);
  }

 private:
  std::optional<std::string> path_;
  MemoryStore* memory_;
  FileSet files_;
  std::optional<h5::File> on_disk_;
};

}  // namespace wbary::io
