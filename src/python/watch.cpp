#include "python/watch.h"

#include <cxxabi.h>
#include <unistd.h>

namespace wbary::python {
namespace {

constexpr double kPollSeconds = 0.1;
/// A solve shows its progress once it has taken this long.
constexpr double kLongSeconds = 1;

/// The flag of the main thread's solve.
std::atomic<std::atomic<bool>*> interrupted = nullptr;

py::handle helpers() {
  static py::handle module;  // The GIL guards it.
  if (!module) module = py::module_::import("wbary._progress").release();
  return module;
}

/// Python ends a thread that wants the GIL while it shuts down, which C++ frames do not survive. So
/// such a thread stays here until the process is gone.
[[noreturn]] void wait_for_exit() {
  while (true) pause();
}

void take_gil(PyThreadState* thread) {
  if (Py_IsInitialized() == 0) wait_for_exit();
  try {
    PyEval_RestoreThread(thread);
  } catch (const abi::__forced_unwind&) {
    wait_for_exit();
  }
}

}  // namespace

Unlocked::~Unlocked() { take_gil(thread_); }

// Python's own handler only leaves a mark for the interpreter, which a long round never sees. Any
// other handler may not mean to stop, so it is left to run between rounds.
void Watch::catch_interrupts() {
  if (!helpers().attr("is_interruptible")().cast<bool>() || interrupted != nullptr) return;
  interrupted = &stop_;
  struct sigaction action {};
  action.sa_handler = [](int signal) {
    if (std::atomic<bool>* flag = interrupted) *flag = true;
    PyErr_SetInterruptEx(signal);
  };
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, &displaced_.emplace());
}

void Watch::run(FunctionRef<void()> solve, bool brief) {
  if (!brief) catch_interrupts();
  std::exception_ptr failure;
  thread_ = PyEval_SaveThread();
  try {
    solve();
  } catch (...) {
    failure = std::current_exception();
  }
  take_gil(thread_);
  if (displaced_) {
    sigaction(SIGINT, &*displaced_, nullptr);
    interrupted = nullptr;
  }
  if (line_) line_.attr("close")();
  if (raised_) std::rethrow_exception(raised_);
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  if (failure) std::rethrow_exception(failure);
}

bool Watch::operator()(const Progress& progress) {
  const bool poll = since_poll_.seconds() > kPollSeconds;
  if (!raised_ && !ended_ && (poll || !callback_.is_none())) {
    take_gil(thread_);
    try {
      tell(progress, poll);
    } catch (const abi::__forced_unwind&) {
      wait_for_exit();
    } catch (...) {
      raised_ = std::current_exception();
      stop_ = true;
    }
    thread_ = PyEval_SaveThread();
  }
  return ended_ || stop_;
}

void Watch::tell(const Progress& progress, bool poll) {
  const auto call = [&](const py::object& function) {
    return function(progress.round, progress.seconds, progress.reg, progress.disagreement);
  };
  if (!callback_.is_none()) ended_ = py::bool_(call(callback_));
  if (!poll) return;
  since_poll_ = {};
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  if (quiet_ || since_start_.seconds() < kLongSeconds) return;
  if (!line_) line_ = helpers().attr("Line")();
  call(line_);
}

}  // namespace wbary::python
