// Settings that have no effect on a run. They are not refused, since released command lines must
// keep working, but each gets a warning that names it.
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
void warn_of_unused_in_pairs(Job& job, const TransportOptions& options);
void warn_of_unused_in_barycenter(Job& job, const BarycenterOptions& options,
                                  const Assembly& assembly, const Diagnosis& diagnosis);
/// `--units`, and the flags of `inspect` and `generate`.
void warn_of_unused_in_outputs(Job& job);

}  // namespace wbary::jobs
