// What all checkpoints share: a seal against damage, and the identity of their run.
#pragma once

#include <map>
#include <string>

#include "barycenter/migrations.h"
#include "base/refuse.h"
#include "io/atomic_file.h"
#include "io/hdf5/h5.h"
#include "wbary/network/communicator.h"

namespace wbary::io {

/// A checkpoint that replaces its target only in `commit`.
class SealedWriter {
 public:
  SealedWriter(const std::string& path, int layout, const Identity& identity);
  h5::File& file() { return file_; }
  void commit();

 private:
  FileSet files_;
  const AtomicFile& draft_;
  h5::File file_;
};

/// Whether it begins as one does.
bool is_checkpoint(const std::string& path);

/// Refuses a file that is damaged.
h5::File open_sealed(const std::string& path);
/// Refuses a checkpoint of a later version than this one.
void require_readable(const h5::File& file, int version, const std::string& path);
/// Refuses a checkpoint of another identity.
void require_same_run(const h5::File& file, const Identity& wanted, const std::string& path);

/// Collective.
EarlierRun earlier_run(const std::string& path, const Communicator& comm);

template <class T>
T attribute(const Attributes& attributes, const std::string& key, const std::string& path) {
  const auto found = attributes.find(key);
  const T* value = found == attributes.end() ? nullptr : std::get_if<T>(&found->second);
  if (value == nullptr) refuse("{}: the checkpoint lacks '{}'", path, key);
  return *value;
}

}  // namespace wbary::io
