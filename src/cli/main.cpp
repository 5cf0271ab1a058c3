#include <fmt/core.h>

#include <csignal>
#include <cstdio>

#include "base/machine.h"
#include "cli/command_line.h"
#include "jobs/config.h"
#include "jobs/job.h"
#include "network/launch.h"
#include "wbary/error.h"

namespace wbary::cli {
namespace {

using namespace jobs;

enum ExitCode { kFailed = 1, kBadInput = 2 };

/// A reader that has gone away must not end a solve, so errors are ignored.
void print(Console::Stream stream, std::string_view line) {
  const bool warns = stream == Console::Stream::kWarnings;
  std::FILE* file = warns ? stderr : stdout;
  const std::string text =
      stream == Console::Stream::kReport
          ? std::string(line)
          : (warns ? "wbary: warning: " : "note: ") + spelled(line, Spelling::kFlag);
  std::fputs((text + '\n').c_str(), file);
  std::fflush(file);
}

void print_error(std::string_view message) {
  std::fputs(fmt::format("wbary: error: {}\n", message).c_str(), stderr);
}

int dispatch(GivenSettings settings, const Launch& launch) {
  launch.require_joined();
  const Communicator& comm = launch.world();
  read_config(settings, comm);
  JobRequest request = request_of(std::move(settings));
  const auto detail = request.output.quiet ? Console::Detail::kWarnings : Console::Detail::kAll;
  Job job{std::move(request), comm, Console(comm, detail, print), stop_signalled()};
  if (launch.is_repeat()) {
    job.console.warn(
        "an earlier command under this launcher has used MPI, so rank 0 works alone; launch each "
        "command by itself");
  }
  return run_job(job, launch.processes());
}

int run(int argc, const char* const* argv) {
  put_heap_on_huge_pages();
  CommandLine line = parse_command_line(argc, argv);
  if (!line.settings && line.exit_code == 0) {
    if (Launcher::find().rank == 0) std::fputs(line.message.c_str(), stdout);
    return 0;
  }
  // A closed pipe or a file size limit should fail a write, not kill the run.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  constexpr unsigned kOnRanks = kBarycenter | kDistances | kAlign | kKMeans;
  const unsigned command = line.settings ? unsigned{line.settings->command()} : 0;
  if ((command & (kOnRanks | kTransport)) != 0)
    catch_stop_signals();  // Before MPI, which takes a while to start.
  const Launch launch((command & kOnRanks) != 0);
  if (launch.is_spare()) return 0;
  // InputError and RunError reach every rank, and the root reports them. Anything else is known
  // only where it was thrown.
  const auto report = [&](std::string_view message, ExitCode code) {
    if (launch.speaks()) print_error(message);
    return code;
  };
  try {
    if (!line.settings) throw InputError(line.message);
    return dispatch(std::move(*line.settings), launch);
  } catch (const InputError& error) {
    return report(spelled(error.pattern(), Spelling::kFlag), kBadInput);
  } catch (const RunError& error) {
    return report(error.what(), kFailed);
  } catch (const std::bad_alloc&) {
    print_error(fmt::format("out of memory on rank {}", launch.world().rank()));
  } catch (const std::exception& error) {
    print_error(error.what());
  }
  launch.abort_others(kFailed);
  return kFailed;
}

}  // namespace
}  // namespace wbary::cli

int main(int argc, char** argv) { return wbary::cli::run(argc, argv); }
