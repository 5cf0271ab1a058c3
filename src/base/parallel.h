#pragma once

#include <omp.h>

#include <algorithm>
#include <cstddef>
#include <exception>

namespace wbary {

/// Calls `body(item, thread)` for each item below `count`, handing items out as threads come
/// free. Results must not depend on which thread takes an item. An exception is rethrown here.
template <class Body>
void parallel_for(int threads, std::size_t count, const Body& body) {
  if (threads <= 1 || count <= 1) {
    for (std::size_t item = 0; item < count; ++item) body(item, std::size_t{0});
    return;
  }
  std::exception_ptr failure;
  const std::size_t chunk = std::max<std::size_t>(1, count / (16 * std::size_t(threads)));
#pragma omp parallel for num_threads(threads) schedule(dynamic, chunk)
  for (std::size_t item = 0; item < count; ++item) {
    try {
      body(item, static_cast<std::size_t>(omp_get_thread_num()));
    } catch (...) {
#pragma omp critical(wbary_parallel_failure)
      failure = std::current_exception();
    }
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
