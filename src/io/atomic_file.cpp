#include "io/atomic_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"

namespace wbary::io {
namespace {

namespace fs = std::filesystem;

class Descriptor {
 public:
  Descriptor(const fs::path& path, int flags)
      : number_(::open(path.c_str(), flags | O_CLOEXEC, 0666)) {}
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

/// A symbolic link is written through, not replaced.
fs::path resolved(const std::string& target) {
  std::error_code error;
  const fs::path path = fs::weakly_canonical(fs::absolute(target, error), error);
  return error ? fs::path(target) : path;
}

[[noreturn]] void cannot_write(const std::string& name) {
  fail("{}: cannot write it: {}", name, std::strerror(errno));
}

}  // namespace

AtomicFile::AtomicFile(std::string target)
    : name_(std::move(target)),
      target_(resolved(name_)),
      prefix_(fmt::format(".{}.partial-", target_.filename().string().substr(0, 200))),
      temporary_(target_.parent_path() / (prefix_ + std::to_string(getpid()))) {}

AtomicFile::~AtomicFile() { ::unlink(temporary_.c_str()); }

void AtomicFile::write(std::string_view bytes) const {
  Descriptor file(temporary_, O_WRONLY | O_CREAT);
  if (file.number() < 0) cannot_write(name_);
  while (!bytes.empty()) {
    const ssize_t count = ::write(file.number(), bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) cannot_write(name_);
    bytes.remove_prefix(count < 0 ? 0 : static_cast<std::size_t>(count));
  }
  if (!file.close()) cannot_write(name_);
}

void AtomicFile::commit() const {
  Descriptor file(temporary_, O_WRONLY);
  if (file.number() < 0 || (::fsync(file.number()) != 0 && errno != EINVAL) || !file.close() ||
      ::rename(temporary_.c_str(), target_.c_str()) != 0) {
    cannot_write(name_);
  }
  ::fsync(Descriptor(target_.parent_path(), O_RDONLY).number());  // Not every file system can.
}

void AtomicFile::sweep() const {
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(target_.parent_path(), ignored)) {
    const std::string file = entry.path().filename().string();
    const auto owner =
        file.starts_with(prefix_) ? parse_integer(file.substr(prefix_.size())) : std::nullopt;
    if (owner && *owner > 0 && ::kill(static_cast<pid_t>(*owner), 0) != 0 && errno == ESRCH)
      fs::remove(entry.path(), ignored);
  }
}

void write_atomically(const std::string& target, std::string_view bytes) {
  const AtomicFile file(target);
  ::unlink(
      file.path().c_str());  // A killed process with the same number may have left a longer one.
  file.write(bytes);
  file.commit();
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
    AtomicFile(target).write("");
  } catch (const RunError& error) {
    throw InputError(error.what());
  }
}

}  // namespace wbary::io
