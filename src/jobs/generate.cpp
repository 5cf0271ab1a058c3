#include "base/refuse.h"
#include "io/samples.h"
#include "jobs/job.h"
#include "jobs/unused.h"

namespace wbary::jobs {

int run_generate(Job& job) {
  const JobRequest& request = job.request;
  if (!request.output.result) refuse("no output is named; add -o OUT.h5");
  const auto& [kind, size, foreground] = request.sample;
  const io::Samples samples =
      io::make_samples(kind, {request.count.value_or(0), size, foreground, request.seed});
  io::write_samples(*request.output.result, kind, samples, request.output.overwrite);
  job.console.say(fmt::format("wrote {}: {} of shape {}", *request.output.result, kind,
                              to_text(samples.shape)));
  warn_of_unused_in_outputs(job);
  return conclude(job, Status::kConverged);
}

}  // namespace wbary::jobs
