// Settings that have no effect on a run. One config may serve many runs, so they are not refused,
// but each that was given gets a warning.
#pragma once

#include "jobs/job.h"

namespace wbary::jobs {

/// What the inputs turned out to be.
struct InputKinds {
  bool tables = false;
  bool stacked = false;
  std::optional<std::string> doubt{};  ///< A warning of an unlikely shape.
};

void warn_of_unused_reading(Job& job, const InputKinds& kinds);
/// Of those that a plan lists.
void warn_of_unused(Job& job, std::span<const UnusedSetting> settings);
/// `--units`, and the flags of `inspect` and `generate`.
void warn_of_unused_in_outputs(Job& job);

}  // namespace wbary::jobs
