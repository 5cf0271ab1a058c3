#pragma once

#include <pthread.h>

#include <memory>
#include <mutex>

namespace wbary {

/// Holds the process's one mutex for `Resource`, which a thread may take again. A fork waits for
/// it, since the child would inherit a resource in use without the thread that could release it.
template <class Resource>
class ForkSafeLock {
 public:
  ForkSafeLock() { mutex_.lock(); }
  ForkSafeLock(const ForkSafeLock&) = delete;
  ForkSafeLock& operator=(const ForkSafeLock&) = delete;
  ~ForkSafeLock() {
    static_cast<void>(&registered_);  // A member that nothing names would never be initialized.
    mutex_.unlock();
  }

 private:
  static inline std::recursive_mutex mutex_;
  // The child's thread has another number, and so could not unlock the mutex.
  static inline const int registered_ = pthread_atfork(
      [] { mutex_.lock(); }, [] { mutex_.unlock(); }, [] { std::construct_at(&mutex_); });
};

}  // namespace wbary
