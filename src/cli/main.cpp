#include <fmt/core.h>

#include <csignal>
#include <cstdio>
#include <filesystem>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "cli/job.h"
#include "io/byte_stream.h"
#include "io/samples.h"
#include "network/launch.h"
#include "network/root.h"

namespace wbary::cli {
namespace {

enum ExitCode { kFailed = 1, kBadInput = 2 };

void print_error(std::string_view message) {
  std::fputs(fmt::format("wbary: error: {}\n", message).c_str(), stderr);
}

/// The root reads the config, so that other hosts need not see it.
void read_config(Settings& settings, const Communicator& comm) {
  const std::string path = settings.text("config");
  std::string text;
  on_root(comm, [&] {
    if (!io::ByteStream(path).peek(4).starts_with("\x89HDF")) {
      text = io::read_text(path);
      return;
    }
    io::h5::Attributes attributes = io::open_result(path).attributes("/");
    const auto* stored = std::get_if<std::string>(&attributes["config"]);
    if (stored == nullptr) refuse("{}: the result has no config", path);
    text = *stored;
  });
  comm.broadcast(text);
  apply_config(settings, text, path, std::filesystem::path(path).parent_path().string());
}

int run_generate(Job& job) {
  const Settings& settings = job.settings;
  if (!settings.has("output")) refuse("no output is named; add -o OUT.h5");
  const auto count = [&](const char* name) {
    return static_cast<std::size_t>(settings.integer(name, 1).value_or(0));
  };
  const io::Samples samples = io::make_samples(
      settings.text("kind"),
      {count("count"), count("size"), settings.real("foreground").value_or(0), seed_of(settings)});
  io::write_samples(settings.text("output"), settings.text("kind"), samples);
  job.console.say(fmt::format("wrote {}: {} of shape {}", settings.text("output"),
                              settings.text("kind"), to_text(samples.shape)));
  return 0;
}

int dispatch(Settings settings, const Launch& launch) {
  launch.require_joined();
  const Communicator& comm = launch.world();
  if (settings.has("config")) read_config(settings, comm);
  const bool quiet = settings.is_on("quiet");
  Job job{std::move(settings), comm, Console(comm, quiet)};
  if (launch.is_repeat()) {
    job.console.warn(
        "an earlier command under this launcher has used MPI, so rank 0 works alone; launch each "
        "command by itself");
  }
  switch (job.settings.command()) {
    case kBarycenter:
      return run_barycenter(job);
    case kDistances:
      return run_distances(job);
    case kTransport:
      return run_transport(job, launch.processes());
    case kInspect:
      return run_inspect(job);
    default:
      return run_generate(job);
  }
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
  const unsigned command = line.settings ? unsigned{line.settings->command()} : 0;
  if ((command & (kBarycenter | kDistances | kTransport)) != 0)
    catch_stop_signals();  // Before MPI, which takes a while to start.
  const Launch launch((command & (kBarycenter | kDistances)) != 0);
  if (launch.is_spare()) return 0;
  // InputError and RunError reach every rank, and the root reports them. Anything else is known
  // only where it was thrown.
  const auto report = [&](const std::exception& error, ExitCode code) {
    if (launch.speaks()) print_error(error.what());
    return code;
  };
  try {
    if (!line.settings) throw InputError(line.message);
    return dispatch(std::move(*line.settings), launch);
  } catch (const InputError& error) {
    return report(error, kBadInput);
  } catch (const RunError& error) {
    return report(error, kFailed);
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
