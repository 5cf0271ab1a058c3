#pragma once

#include <omp.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <exception>

#include "base/abandon.h"

namespace wbary {

/// Calls `body(item, thread)` for each item below `count`. A thread starts on its own share, so
/// that an item's data stays in one cache from call to call, and then helps with the others'.
/// Results must not depend on which thread takes an item. An exception is rethrown here.
template <class Body>
void parallel_for(int threads, std::size_t count, const Body& body) {
  const Abandonment::Flag flag = Abandonment::current();
  const Abandonment::Flag cancelled = Cancellation::current();
  const auto goes_on = [&] {
    Cancellation::check(cancelled);
    return !Abandonment::is_set(flag);
  };
  if (threads <= 1 || count <= 1) {
    for (std::size_t item = 0; item < count && goes_on(); ++item) body(item, std::size_t{0});
    return;
  }
  struct alignas(64) Counter {
    std::atomic<std::size_t> taken{0};
  };
  std::array<Counter, 64> progress;
  const std::size_t shares = std::min(progress.size(), static_cast<std::size_t>(threads));
  const std::size_t chunk = std::max<std::size_t>(1, count / (32 * shares));
  std::exception_ptr failure;
#pragma omp parallel num_threads(threads)
  try {
    const Abandonment nested(flag);
    const Cancellation nested_cancellation(cancelled);
    const auto thread = static_cast<std::size_t>(omp_get_thread_num());
    for (std::size_t turn = 0; turn < shares; ++turn) {
      const std::size_t share = (thread + turn) % shares;
      const std::size_t first = count * share / shares;
      const std::size_t last = count * (share + 1) / shares;
      const auto claim = [&] { return first + progress[share].taken.fetch_add(chunk); };
      for (std::size_t next = claim(); next < last; next = claim()) {
        for (std::size_t item = next; item < std::min(last, next + chunk) && goes_on(); ++item)
          body(item, thread);
      }
    }
  } catch (...) {
#pragma omp critical(wbary_parallel_failure)
    failure = std::current_exception();
  }
  if (failure) std::rethrow_exception(failure);
}

/// Calls `body(first, last, thread)` on one contiguous share of [0, count) for each thread.
/// Shares start at multiples of `grain`.
template <class Body>
void parallel_ranges(int threads, std::size_t count, std::size_t grain, const Body& body) {
  const std::size_t grains = (count + grain - 1) / grain;
  const std::size_t shares = std::min<std::size_t>(grains, std::max(threads, 1));
  parallel_for(threads, shares, [&](std::size_t share, std::size_t thread) {
    body(grains * share / shares * grain, std::min(count, grains * (share + 1) / shares * grain),
         thread);
  });
}

}  // namespace wbary
