#pragma once

#include <atomic>
#include <utility>

#include "wbary/error.h"

namespace wbary {

/// While one of these lives and its flag is set, this thread's `parallel_for` skips what is left.
/// What is computed meanwhile is then of no use, so whoever made it must look at the flag.
class Abandonment {
 public:
  using Flag = const std::atomic<bool>*;

  explicit Abandonment(Flag flag) : outer_(std::exchange(current_, flag)) {}
  Abandonment(const Abandonment&) = delete;
  Abandonment& operator=(const Abandonment&) = delete;
  ~Abandonment() { current_ = outer_; }

  static Flag current() { return current_; }
  static bool is_set(Flag flag) { return flag != nullptr && flag->load(std::memory_order_relaxed); }

 private:
  static inline thread_local Flag current_ = nullptr;
  Flag outer_;
};

/// Ends a solve that was told to stop, and of which no result is wanted.
class Stopped : public RunError {
 public:
  Stopped() : RunError("the solve was stopped") {}
};

/// While one of these lives and its flag is set, this thread's `parallel_for` throws Stopped,
/// whatever else is in scope. Only a process that is alone may use it.
class Cancellation {
 public:
  explicit Cancellation(Abandonment::Flag flag) : outer_(std::exchange(current_, flag)) {}
  Cancellation(const Cancellation&) = delete;
  Cancellation& operator=(const Cancellation&) = delete;
  ~Cancellation() { current_ = outer_; }

  static Abandonment::Flag current() { return current_; }
  /// For a long loop that is no `parallel_for`.
  static void check(Abandonment::Flag flag = current_) {
    if (Abandonment::is_set(flag)) throw Stopped();
  }

 private:
  static inline thread_local Abandonment::Flag current_ = nullptr;
  Abandonment::Flag outer_;
};

}  // namespace wbary
