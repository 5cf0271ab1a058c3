#pragma once

#include <string>

#include "wbary/network/communicator.h"

namespace wbary {

/// What a launcher's variables say of this process. They need no MPI to read.
struct Launcher {
  int rank = 0;
  int size = 1;  ///< At least this many were started; 0 if the launcher does not say.

  static Launcher find();
};

/// MPI's lifetime in a program. A process that is alone never starts MPI, which would take longer
/// than a small solve.
class Launch {
 public:
  /// Work that is not `shared` is for the first of the launched processes alone, without MPI.
  explicit Launch(bool shared);
  Launch(const Launch&) = delete;
  Launch& operator=(const Launch&) = delete;
  ~Launch();

  const Communicator& world() const { return world_; }
  /// Whether this process should leave the work to another.
  bool is_spare() const { return !started_ && launcher_.rank > 0; }
  /// Whether this is the one process that reports.
  bool speaks() const {
    return world_.size() > 1 ? world_.is_root() : launcher_.rank == 0 || differs_;
  }
  int processes() const;
  /// Whether shared work must go without MPI, since an earlier command under this launcher used it.
  bool is_repeat() const { return repeat_; }
  /// Throws InputError if the launcher started several processes and MPI did not join them.
  void require_joined() const;
  /// Throws InputError if another process was launched with another `job`. Processes that do not
  /// use MPI can tell only of those on their host, and the later of two speaks. Collective.
  void require_same_job(const std::string& job);

  /// Ends every rank, after a failure that the others cannot know of. Returns if this is the only
  /// one.
  void abort_others(int exit_code) const;

 private:
  Launcher launcher_ = Launcher::find();
  bool repeat_ = false;
  bool started_ = false;
  bool differs_ = false;
  Communicator world_;
};

}  // namespace wbary
