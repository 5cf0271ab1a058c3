#pragma once

#include "wbary/network/communicator.h"

namespace wbary {

/// MPI's lifetime in a program. Without a launcher MPI is never started, which would take longer
/// than a small solve.
class Launch {
 public:
  Launch();
  Launch(const Launch&) = delete;
  Launch& operator=(const Launch&) = delete;
  ~Launch();

  /// This process's rank according to its launcher, or -1 if it has none. Needs no MPI.
  static int launcher_rank();

  const Communicator& world() const { return world_; }
  /// Ends every rank, after a failure that the others cannot know of. Returns if this is the only
  /// one.
  void abort_others(int exit_code) const;

 private:
  bool started_;
  Communicator world_;
};

}  // namespace wbary
