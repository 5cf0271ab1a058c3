#include "cli/signals.h"

#include <semaphore.h>

#include <chrono>
#include <csignal>
#include <cstdio>
#include <thread>

#include "base/stopwatch.h"
#include "io/atomic_file.h"

namespace wbary::cli {
namespace {

/// How long a job may take to wind up by itself after Ctrl-C.
constexpr double kGraceSeconds = 0.6;

jobs::Stopping stopping;
std::atomic<int> interrupts = 0;
static_assert(std::atomic<bool>::is_always_lock_free && std::atomic<int>::is_always_lock_free);
sem_t signalled;

void enforce_stop(bool listens, bool speaks) {
  const auto say = [&](const char* line) {
    if (speaks) std::fputs(line, stderr);
  };
  // A scheduler's signal allows time to save, and Slurm may send SIGTERM twice.
  while (sem_wait(&signalled) != 0 || (listens && interrupts == 0)) {
  }
  const Stopwatch watch;
  for (bool has_said = false; listens && interrupts < 2;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    if (watch.seconds() < kGraceSeconds) continue;
    if (!stopping.must_wait) break;
    if (!std::exchange(has_said, true)) say("wbary: saving the work; Ctrl-C again drops it\n");
  }
  say("wbary: interrupted; no result was written\n");
  io::exit_without_drafts(kStoppedEarly);
}

}  // namespace

jobs::Stopping& catch_stop_signals(bool listens, bool speaks) {
  sem_init(&signalled, 0, 0);
  std::thread(enforce_stop, listens, speaks).detach();
  struct sigaction action {};
  action.sa_handler = [](int signal) {
    stopping.is_asked = true;
    if (signal == SIGINT) ++interrupts;
    sem_post(&signalled);
  };
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGUSR1, SIGTERM, SIGINT}) sigaction(signal, &action, nullptr);
  return stopping;
}

}  // namespace wbary::cli
