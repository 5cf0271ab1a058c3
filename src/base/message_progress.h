#pragma once

namespace wbary {

/// A long message may not move until its rank enters MPI. So work that overlaps one calls `poll`
/// now and then, without knowing of the network.
class MessageProgress {
 public:
  /// Whether this thread has messages under way.
  static bool is_needed() { return under_way_ > 0; }
  static void poll() {
    if (is_needed()) enter_();
  }

  /// The network calls these two around each group of messages.
  static void started(void (*enter)()) {
    enter_ = enter;
    ++under_way_;
  }
  static void finished() { --under_way_; }

 private:
  static inline thread_local void (*enter_)() = nullptr;
  static inline thread_local int under_way_ = 0;
};

}  // namespace wbary
