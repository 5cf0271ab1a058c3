#include "jobs/job.h"

#include "base/abandon.h"
#include "base/refuse.h"
#include "jobs/config.h"

namespace wbary::jobs {

int run_job(Job& job, int ranks) {
  // Ranks can leave a solve only together, and a checkpoint must be saved first.
  const bool may_cancel = job.stop_throws && job.comm.size() == 1 && !job.request.checkpoint.save;
  const Cancellation scope(may_cancel ? &job.stop : nullptr);
  if (!job.request.for_each.empty()) return run_for_each(job);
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

io::Provenance provenance_of(const Job& job, std::vector<std::string> names, double reg,
                             std::vector<std::string> labels) {
  const JobRequest& request = job.request;
  return {
      std::string(info_of(request.command()).name),
      request.method.name,
      to_config(request, reg > 0 && !request.accuracy.epsilon ? std::optional(reg) : std::nullopt),
      request.seed,
      job.comm.size(),
      std::move(names),
      std::move(labels)};
}

std::string describe_reg(const JobRequest& request, double reg, const std::string& origin) {
  if (request.accuracy.reg) return fmt::format("reg {:.6g}", reg);
  const bool lowered = request.accuracy.epsilon || request.method.name == "auto";
  return fmt::format("reg {:.6g} ({})", reg, lowered ? "lowered to narrow the bounds" : origin);
}

void warn_unless_converged(Job& job, Status status, std::string_view detail, double width) {
  if (status == Status::kConverged) return;
  const JobRequest& request = job.request;
  std::string advice;
  const bool has_rounds = request.method.name != "auto" && request.method.name != "exact";
  if (status == Status::kMaxRounds && has_rounds) advice = "; raise ‹max-rounds›";
  if (status == Status::kEpsilonUnreachable && request.accuracy.epsilon)
    advice =
        fmt::format("; rounding errors call for a wider one, such as ‹epsilon› {:.1g}", 4 * width);
  if (status == Status::kDiverged && has_rounds) advice = "; try a larger ‹reg›";
  if (request.checkpoint.save) advice += "; continue with ‹resume› " + *request.checkpoint.save;
  job.warnings.add(fmt::format("not converged ({}): {}{}", name(status), detail, advice),
                   Warning::Kind::kConvergence);
}

int conclude(Job& job, Status status) {
  for (const Warning& warning : job.warnings) job.console.warn(warning.pattern);
  return status == Status::kConverged ? 0 : 3;
}

}  // namespace wbary::jobs
