#pragma once

#include <atomic>

#include "jobs/given.h"

namespace wbary::cli {

/// What the command line asks for: settings to run, or a text to print and an exit code.
struct CommandLine {
  std::optional<jobs::GivenSettings> settings;
  std::string message;
  int exit_code = 0;
};
CommandLine parse_command_line(int argc, const char* const* argv);

/// From here on SIGUSR1, SIGTERM and SIGINT only ask for a stop.
void catch_stop_signals();
const std::atomic<bool>& stop_signalled();

}  // namespace wbary::cli
