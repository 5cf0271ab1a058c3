#include "jobs/job.h"

namespace wbary::jobs {

int run_job(Job& job, int ranks) {
  switch (job.request.command()) {
    case kBarycenter:
      return run_barycenter(job);
    case kDistances:
      return run_distances(job);
    case kAlign:
      return run_align(job);
    case kKMeans:
      return run_kmeans(job);
    case kTransport:
      return run_transport(job, ranks);
    case kInspect:
      return run_inspect(job);
    default:
      return run_generate(job);
  }
}

}  // namespace wbary::jobs
