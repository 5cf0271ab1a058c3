// Files that appear whole or not at all. Failures are RunErrors that name the target.
#pragma once

#include <deque>
#include <filesystem>
#include <string>
#include <string_view>

namespace wbary::io {

/// A draft, under a hidden name of its own beside its target. It is removed unless it is committed.
class AtomicFile {
 public:
  explicit AtomicFile(std::string target);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  const std::string& name() const { return name_; }
  /// Where to write.
  std::string path() const { return draft_.string(); }
  /// Writes `bytes` at the start, keeping what follows them.
  void write(std::string_view bytes) const;

 private:
  friend class FileSet;
  /// Gives the draft the permissions of the file that it replaces, and syncs it.
  void settle() const;

  std::string name_;
  std::filesystem::path target_;
  std::filesystem::path draft_;
};

/// Files that replace their targets all together, or not at all.
class FileSet {
 public:
  const AtomicFile& add(std::string target) { return files_.emplace_back(std::move(target)); }
  void add(std::string target, std::string_view bytes) { add(std::move(target)).write(bytes); }

  /// Call once everything else has closed the drafts. Each name gets the `tag`, as in `tagged`. It
  /// also removes the drafts of these targets that killed processes left.
  void commit(std::string_view tag = "");

 private:
  void sweep() const;

  std::deque<AtomicFile> files_;
};

/// Absolute, and without symbolic links. Those are written through, not replaced.
std::filesystem::path full_path(const std::string& path);

/// With `tag` before the name's ending: a.nii.gz and ".old" give a.old.nii.gz.
std::string tagged(const std::string& path, std::string_view tag);

void write_atomically(const std::string& target, std::string_view bytes);

/// Refuses a target that cannot be written, so that no solve is wasted on it.
void require_writable(const std::string& target);

/// Ends the process at once, from any thread. It leaves no draft, and no commit half done.
[[noreturn]] void exit_without_drafts(int code);

}  // namespace wbary::io
