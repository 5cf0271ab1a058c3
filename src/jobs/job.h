// What the solving commands share.
#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "io/results/memory_store.h"
#include "io/results/result_file.h"
#include "jobs/console.h"
#include "jobs/options.h"
#include "wbary/transport/transport.h"

namespace wbary::jobs {

/// What a job and whoever may stop it tell each other. Any thread may read either.
struct Stopping {
  std::atomic<bool> is_asked = false;
  /// The job has work that it is about to save, and that ending the process would lose.
  std::atomic<bool> must_wait = false;
};

struct Job {
  JobRequest request;
  const Communicator& comm;
  Console console;
  Stopping& stopping;
  bool stop_throws = false;  ///< No result is wanted after a stop.
  /// Hears of each round or, for distances, of the pairs solved. It returns true to end the solve.
  std::function<bool(const Progress&)> watch = [](const Progress&) { return false; };
  double watch_seconds = 10;          ///< How long pairs may be solved between two such calls.
  io::MemoryStore* memory = nullptr;  ///< On the root it takes the result, and no output is needed.
  bool own_inputs = false;            ///< The inputs are this rank's own measures.
  Warnings warnings;                  ///< Stored in the result, and printed last.
  std::shared_ptr<const Model> model = make_model(request.model);

  io::Destination destination{request.output.result, memory};
  const std::atomic<bool>& stop = stopping.is_asked;

  bool has_own_inputs() const { return own_inputs || request.network.is_local; }
};

/// Each returns the exit code.
int run_job(Job& job, int ranks);
int run_for_each(Job& job);
int run_barycenter(Job& job);
int run_align(Job& job);
int run_kmeans(Job& job);
int run_distances(Job& job);
/// These run on one process, out of `ranks`.
int run_transport(Job& job, int ranks);
int run_inspect(Job& job);
int run_generate(Job& job);

/// The request's, and they heed the job's `stop`.
TransportOptions pair_options_of(const Job& job);

/// `reg` is the regularization that the solve was run at.
io::Provenance provenance_of(const Job& job, std::vector<std::string> names, double reg,
                             std::vector<std::string> labels = {});
/// Such as "reg 0.001", with how that was chosen if it was not given.
std::string describe_reg(const JobRequest& request, double reg, const std::string& origin);
/// Says how far the run got, and what would take it further. `width` is between its bounds.
void warn_unless_converged(Job& job, Status status, std::string_view detail, double width);
/// Prints the warnings, and returns the exit code.
int conclude(Job& job, Status status);

}  // namespace wbary::jobs
