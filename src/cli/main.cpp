#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <csignal>
#include <cstdio>

#include "base/abandon.h"
#include "base/machine.h"
#include "cli/command_line.h"
#include "cli/signals.h"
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

/// All that must be the same on every rank.
std::string job_in_words(const GivenSettings& settings) {
  std::string words(info_of(settings.command()).name);
  const bool is_local = std::ranges::any_of(settings.all(), [](const Given& given) {
    return given.flag->name == "local" && given.is_on();
  });
  for (const Given& given : settings.all()) {
    const std::string_view name = given.flag->name;
    if (name == "threads" || name == "quiet" ||
        (is_local && (name == "inputs" || name == "select")))
      continue;
    if (!given.flag->group.empty()) words += fmt::format(" --{}", name);
    if (given.flag->type != Type::kSwitch || !given.is_on())
      words += fmt::format(" {}", fmt::join(given.paths(), " "));
  }
  return words;
}

int dispatch(GivenSettings settings, const Launch& launch, Stopping& stopping) {
  const Communicator& comm = launch.world();
  read_config(settings, comm);
  JobRequest request = request_of(std::move(settings));
  if (!request.for_each.empty()) give_threads_own_heaps();
  const auto detail = request.output.quiet ? Console::Detail::kWarnings : Console::Detail::kAll;
  Job job{std::move(request), comm, Console(comm, detail, print), stopping};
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
  const bool solves = (line.command & (kOnRanks | kTransport)) != 0;
  // Before MPI, which takes a while to start.
  Stopping& stopping = catch_stop_signals(solves, Launcher::find().rank == 0);
  Launch launch((line.command & kOnRanks) != 0);

  // InputError and RunError reach every rank, and the root reports them. Anything else is known
  // only where it was thrown.
  const auto report = [&](std::string_view message, ExitCode code) {
    if (launch.speaks()) print_error(message);
    return code;
  };
  try {
    launch.require_joined();
    launch.world().agree([&] {
      if (!line.settings && !launch.is_spare()) throw InputError(line.message);
    });
    if (solves && line.settings) launch.require_same_job(job_in_words(*line.settings));
    return !line.settings || launch.is_spare()
               ? 0
               : dispatch(std::move(*line.settings), launch, stopping);
  } catch (const Stopped&) {
    if (launch.speaks()) std::fputs("wbary: interrupted; no result was written\n", stderr);
    return kStoppedEarly;
  } catch (const InputError& error) {
    return report(spelled(error.pattern(), Spelling::kFlag), kBadInput);
  } catch (const RunError& error) {
    return report(error.what(), kFailed);
  } catch (const std::bad_alloc&) {
    print_error(out_of_memory(launch.world().rank()));
  } catch (const std::exception& error) {
    print_error(error.what());
  }
  launch.abort_others(kFailed);
  return kFailed;
}

}  // namespace
}  // namespace wbary::cli

int main(int argc, char** argv) { return wbary::cli::run(argc, argv); }
