// Measures work in a way that the host's other guests do not disturb.
#pragma once

#include <sys/time.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <ctime>
#include <utility>

#include "base/vector_ops.h"

namespace wbary::simulation {

/// Those guests slow this core down for minutes at a time, and now and then stop it. So a timer has
/// it do a fixed piece of work every two milliseconds, whose time is its pace. Work is counted in
/// paces, and a gap between two ticks counts for little more than it should have been.
class Meter {
 public:
  static Meter& get() {
    static Meter meter;
    return meter;
  }

  void start() {
    since_ = now();
    counting_ = 1;
  }
  /// Returns whether it was counting.
  bool stop() {
    if (std::exchange(counting_, 0) == 0) return false;
    count();
    return true;
  }
  struct Work {
    double paces = 0;
    double seconds = 0;
  };
  /// Since it was last asked. It must be stopped.
  Work take() { return std::exchange(work_, {}); }
  double pace() const { return pace_; }

 private:
  static constexpr int kMicroseconds = 2000;

  Meter() {
    measure_pace();
    struct sigaction action {};
    action.sa_handler = [](int /*signal*/) { get().tick(); };
    action.sa_flags = SA_RESTART;
    sigaction(SIGALRM, &action, nullptr);
    const itimerval timer{{0, kMicroseconds}, {0, kMicroseconds}};
    setitimer(ITIMER_REAL, &timer, nullptr);
  }

  /// The recorder stops the clock that Stopwatch reads.
  static double now() {
    timespec time{};
    clock_gettime(CLOCK_MONOTONIC, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  }

  void count() {
    const double seconds = std::min(now() - since_, 1.1e-6 * kMicroseconds);
    work_ = {work_.paces + seconds / pace_, work_.seconds + seconds};
  }

  void tick() {
    const bool was_counting = stop();
    measure_pace();
    if (was_counting) start();
  }

  void measure_pace() {
    std::array<double, 3> seconds{};
    for (double& each : seconds) {
      const double begun = now();
      for (int turn = 0; turn < 10; ++turn) vec::exp(values_, 0, results_);
      each = now() - begun;
    }
    std::ranges::sort(seconds);
    pace_ = seconds[1];
  }

  std::array<double, 1024> values_{}, results_{};
  double since_ = 0;
  volatile std::sig_atomic_t counting_ = 0;
  volatile double pace_ = 1;
  Work work_;
};

}  // namespace wbary::simulation
