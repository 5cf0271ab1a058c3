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

struct Job {
  JobRequest request;
  const Communicator& comm;
  Console console;
  const std::atomic<bool>& stop;  ///< A signal handler or another thread may set it.
  bool stop_throws = false;       ///< No result is wanted after such a stop.
  /// Hears of each round or, for distances, of the pairs solved. It returns true to end the solve.
  std::function<bool(const Progress&)> watch = [](const Progress&) { return false; };
  double watch_seconds = 10;          ///< How long pairs may be solved between two such calls.
  io::MemoryStore* memory = nullptr;  ///< On the root it takes the result, and no output is needed.
  bool own_inputs = false;            ///< The inputs are this rank's own measures.
  Warnings warnings;                  ///< Stored in the result, and printed last.
  std::shared_ptr<const Model> model = make_model(request.model);

  io::Destination destination() const { return {request.output.result.value_or(""), memory}; }
};

/// Each returns the exit code.
int run_job(Job& job, int ranks);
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

/// Refuses outputs that are missing, cannot be written, or would overwrite an input or each other.
/// Collective.
void check_outputs(const Job& job, const std::vector<std::string>& input_files);
/// `reg` is the regularization that the solve was run at.
io::Provenance provenance_of(const Job& job, std::vector<std::string> names, double reg,
                             std::vector<std::string> labels = {});
/// Writes the preview and the exports on the root, and lists the files written. `field` is called
/// only if they need it, with the finished result. Collective.
void write_extras(Job& job, FunctionRef<Field(const io::Store&)> field);
/// The same, with `write` to make the files.
void write_extras_with(Job& job, FunctionRef<void(const io::Store&)> write);
/// Such as "reg 0.001", with how that was chosen if it was not given.
std::string describe_reg(const JobRequest& request, double reg, const std::string& origin);
/// Says how far the run got, and what would take it further. `width` is between its bounds.
void warn_unless_converged(Job& job, Status status, std::string_view detail, double width);
/// Prints the warnings, and returns the exit code.
int conclude(Job& job, Status status);

}  // namespace wbary::jobs
