#pragma once

#include "jobs/given.h"

namespace wbary::cli {

/// What the command line asks for: settings to run, or a text to print and an exit code.
struct CommandLine {
  std::optional<jobs::GivenSettings> settings;
  std::string message;
  int exit_code = 0;
  unsigned command = 0;  ///< If one was named, even on a line that is refused.
};
CommandLine parse_command_line(int argc, const char* const* argv);

}  // namespace wbary::cli
