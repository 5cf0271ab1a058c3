#pragma once

#include <atomic>
#include <csignal>
#include <exception>

#include "base/function_ref.h"
#include "base/stopwatch.h"
#include "jobs/job.h"
#include "python/binding.h"
#include "wbary/barycenter/hooks.h"

namespace wbary::python {

/// Frees the GIL for a scope. Unlike pybind11's guard, it may end while Python shuts down.
class Unlocked {
 public:
  Unlocked() = default;
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked();

 private:
  PyThreadState* thread_ = PyEval_SaveThread();
};

/// Python's hold on a solve that runs without the GIL: Ctrl-C, a callback and a line of progress.
class Watch {
 public:
  /// `callback` is None, or takes a Progress's four figures and returns true to stop.
  Watch(py::object callback, bool quiet) : callback_(std::move(callback)), quiet_(quiet) {}

  /// Calls `solve` without the GIL. What a callback or a signal handler raised is raised here. A
  /// `brief` solve has no phase so long that Ctrl-C must break into it.
  void run(FunctionRef<void()> solve, bool brief = false);

  /// These are for the solve. A stop is asked for once no result is wanted.
  jobs::Stopping& stopping() { return stopping_; }
  const std::atomic<bool>& stop() const { return stop_; }
  /// Returns true if the solve is to end.
  bool operator()(const Progress& progress);

 private:
  void catch_interrupts();
  void tell(const Progress& progress, bool poll);

  py::object callback_;
  bool quiet_;
  py::object line_;
  jobs::Stopping stopping_;
  std::atomic<bool>& stop_ = stopping_.is_asked;
  bool ended_ = false;
  std::exception_ptr raised_;
  std::optional<struct sigaction> displaced_;
  PyThreadState* thread_ = nullptr;
  Stopwatch since_start_, since_poll_;
};

}  // namespace wbary::python
