#pragma once

#include <atomic>
#include <utility>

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

}  // namespace wbary
