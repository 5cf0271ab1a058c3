#pragma once

#include "jobs/job.h"

namespace wbary::cli {

inline constexpr int kStoppedEarly = 3;

/// From here on SIGUSR1, SIGTERM and SIGINT ask the job to stop. After SIGINT the process ends
/// within a second unless the job `must_wait`, and after a second SIGINT at once. A job that does
/// not `listen` is ended at once by any of them.
jobs::Stopping& catch_stop_signals(bool listens, bool speaks);

}  // namespace wbary::cli
