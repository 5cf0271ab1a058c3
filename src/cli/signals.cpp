#include <atomic>
#include <csignal>

#include "cli/command_line.h"

namespace wbary::cli {
namespace {

std::atomic<bool> signalled = false;
static_assert(std::atomic<bool>::is_always_lock_free);

}  // namespace

// A second signal does no more than the first: Slurm may send SIGTERM twice.
void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { signalled = true; };
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGUSR1, SIGTERM, SIGINT}) sigaction(signal, &action, nullptr);
}

const std::atomic<bool>& stop_signalled() { return signalled; }

}  // namespace wbary::cli
