#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace wbary::io {

/// A file that appears whole or not at all: it is written under a hidden name beside its target,
/// synced, and renamed. Failures are RunErrors naming the target.
class AtomicFile {
 public:
  explicit AtomicFile(std::string target);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  /// Removes what was not committed.
  ~AtomicFile();

  const std::string& name() const { return name_; }
  /// Where to write.
  std::string path() const { return temporary_.string(); }
  /// Writes `bytes` at the start, keeping what follows them.
  void write(std::string_view bytes) const;
  /// Call once everything else has closed the file.
  void commit() const;
  /// Removes what killed processes left of this target.
  void sweep() const;

 private:
  std::string name_;
  std::filesystem::path target_;
  std::string prefix_;
  std::filesystem::path temporary_;
};

void write_atomically(const std::string& target, std::string_view bytes);

/// Refuses a target that cannot be written, so that no solve is wasted on it.
void require_writable(const std::string& target);

}  // namespace wbary::io
