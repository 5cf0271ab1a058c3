#include "io/atomic_file.h"

#include <fcntl.h>
#include <linux/limits.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <set>
#include <utility>
#include <vector>

#include "base/fork_safe_lock.h"
#include "base/refuse.h"
#include "base/text.h"

namespace wbary::io {
namespace {

namespace fs = std::filesystem;

class Descriptor {
 public:
  Descriptor(const fs::path& path, int flags, mode_t mode = 0)
      : number_(::open(path.c_str(), flags | O_CLOEXEC, mode)) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (number_ >= 0) ::close(number_);
  }
  int number() const { return number_; }
  /// On NFS and under quotas, this may be the only call that reports a failed write.
  bool close() { return ::close(std::exchange(number_, -1)) == 0 || errno == EINTR; }

 private:
  int number_;
};

[[noreturn]] void cannot_write(const std::string& name) {
  fail("{}: cannot write it: {}", name, std::strerror(errno));
}

constexpr std::string_view kDraftMark = ".partial-";

using DraftsLock = ForkSafeLock<AtomicFile>;

/// This process's. DraftsLock guards them.
std::set<fs::path>& live_drafts() {
  static auto& drafts = *new std::set<fs::path>;  // Another thread may outlive `main`.
  return drafts;
}

fs::path draft_stem(const fs::path& target) {
  return target.parent_path() / ('.' + target.filename().string().substr(0, 200));
}

/// A name that no other thread, or process of this host, will choose.
fs::path fresh_draft(const fs::path& target) {
  static std::atomic<std::uint64_t> count = 0;
  return draft_stem(target) += fmt::format("{}{}-{}", kDraftMark, ::getpid(), count++);
}

/// Whoever could not read the old file must not be able to read the new one.
bool copy_permissions(const fs::path& from, const struct stat& old, int to) {
  constexpr const char* kAcl = "system.posix_acl_access";
  const bool same_group = ::fchown(to, old.st_uid, old.st_gid) == 0 ||
                          ::fchown(to, static_cast<uid_t>(-1), old.st_gid) == 0;
  std::string acl(XATTR_SIZE_MAX, '\0');
  const ssize_t size = ::getxattr(from.c_str(), kAcl, acl.data(), acl.size());
  ::fremovexattr(to, kAcl);  // The folder's default may grant more.
  const bool same_acl =
      size <= 0 || ::fsetxattr(to, kAcl, acl.data(), static_cast<std::size_t>(size), 0) == 0;
  // A file system without modes refuses, and has nothing to keep.
  return ::fchmod(to, old.st_mode & (same_group && same_acl ? 0777 : 0707)) == 0 ||
         errno == EPERM || errno == ENOTSUP;
}

}  // namespace

AtomicFile::AtomicFile(std::string target) : name_(std::move(target)), target_(full_path(name_)) {
  std::error_code ignored;
  const mode_t mode = fs::exists(target_, ignored) ? 0600 : 0666;
  const DraftsLock lock;
  while (Descriptor(draft_ = fresh_draft(target_), O_WRONLY | O_CREAT | O_EXCL, mode).number() <
         0) {
    if (errno != EEXIST) cannot_write(name_);
  }
  live_drafts().insert(draft_);
}

AtomicFile::~AtomicFile() {
  const DraftsLock lock;
  ::unlink(draft_.c_str());
  live_drafts().erase(draft_);
}

void AtomicFile::write(std::string_view bytes) const {
  Descriptor file(draft_, O_WRONLY);
  if (file.number() < 0) cannot_write(name_);
  while (!bytes.empty()) {
    const ssize_t count = ::write(file.number(), bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) cannot_write(name_);
    bytes.remove_prefix(count < 0 ? 0 : static_cast<std::size_t>(count));
  }
  if (!file.close()) cannot_write(name_);
}

void AtomicFile::settle() const {
  Descriptor file(draft_, O_WRONLY);
  struct stat old {};
  if (file.number() < 0 ||
      (::stat(target_.c_str(), &old) == 0 && !copy_permissions(target_, old, file.number())) ||
      (::fsync(file.number()) != 0 && errno != EINVAL) || !file.close())
    cannot_write(name_);
}

void FileSet::commit(std::string_view tag) {
  for (const AtomicFile& file : files_) file.settle();
  // Until all are in place, each old file has a second name from which it can be put back.
  struct Replaced {
    fs::path target, old;
    bool existed;
  };
  std::vector<Replaced> done;
  std::set<fs::path> folders;
  {
    const DraftsLock lock;
    for (const AtomicFile& file : files_) {
      const fs::path target = tag.empty() ? file.target_ : full_path(tagged(file.name_, tag));
      const fs::path old = fresh_draft(file.target_);
      const bool existed = ::link(target.c_str(), old.c_str()) == 0 || errno != ENOENT;
      if (::rename(file.draft_.c_str(), target.c_str()) != 0) {
        const int cause = errno;
        ::unlink(old.c_str());
        for (const Replaced& each : done)
          each.existed ? ::rename(each.old.c_str(), each.target.c_str())
                       : ::unlink(each.target.c_str());
        errno = cause;
        cannot_write(file.name_);
      }
      done.push_back({target, old, existed});
      folders.insert(target.parent_path());
    }
    for (const Replaced& each : done) ::unlink(each.old.c_str());
  }
  for (const fs::path& folder : folders)
    ::fsync(Descriptor(folder, O_RDONLY).number());  // Not every file system can.
  sweep();
  files_.clear();
}

void FileSet::sweep() const {
  std::set<fs::path> folders;
  std::set<std::string, std::less<>> stems;
  for (const AtomicFile& file : files_) {
    folders.insert(file.target_.parent_path());
    stems.insert(draft_stem(file.target_));
  }
  std::error_code ignored;
  for (const fs::path& folder : folders) {
    for (const auto& entry : fs::directory_iterator(folder, ignored)) {
      const std::string_view name = entry.path().native();
      const std::size_t mark = name.rfind(kDraftMark);
      if (mark == std::string_view::npos || !stems.contains(name.substr(0, mark))) continue;
      const auto owner = parse_integer(split(name.substr(mark + kDraftMark.size()), '-')[0]);
      if (owner > 0 && ::kill(static_cast<pid_t>(*owner), 0) != 0 && errno == ESRCH)
        fs::remove(entry.path(), ignored);
    }
  }
}

fs::path full_path(const std::string& path) {
  std::error_code error;
  const fs::path full = fs::weakly_canonical(fs::absolute(path, error), error);
  return error ? fs::path(path) : full;
}

std::string tagged(const std::string& path, std::string_view tag) {
  const fs::path name = path;
  const std::size_t ending =
      name.extension().native().size() +
      (has_suffix(path, ".gz") ? name.stem().extension().native().size() : 0);
  return std::string(path).insert(path.size() - ending, tag);
}

void write_atomically(const std::string& target, std::string_view bytes) {
  FileSet one;
  one.add(target, bytes);
  one.commit();
}

void exit_without_drafts(int code) {
  const DraftsLock lock;
  for (const fs::path& draft : live_drafts()) ::unlink(draft.c_str());
  ::_exit(code);
}

void require_writable(const std::string& target) {
  std::error_code ignored;
  if (fs::exists(target, ignored)) {
    if (!fs::is_regular_file(target, ignored))
      refuse("{}: cannot write it: it is a folder or a device", target);
    if (::access(target.c_str(), W_OK) != 0)
      refuse("{}: cannot write it: {}", target, std::strerror(errno));
  }
  if (!fs::path(target).has_filename())
    refuse("'{}': cannot write it: the path has no file name", target);
  try {
    const AtomicFile trial(target);
  } catch (const RunError& error) {
    throw InputError(error.what());
  }
}

}  // namespace wbary::io
