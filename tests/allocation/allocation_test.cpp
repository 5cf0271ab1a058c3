#include <gtest/gtest.h>

#include <atomic>
#include <cstdlib>
#include <new>

#include "support/problems.h"

namespace {
std::atomic<std::int64_t> allocations = 0;
}  // namespace

[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace wbary::test {
namespace {

TEST(Loop, AllocatesNothingWithinAStage) {
  for (const char* topology : {"ring", "complete"}) {
    for (const double reg : {1e-2, 1e-5}) {
      for (BarycenterOptions options : scaled_variants(reg)) {
        options.accuracy = {reg, {}, 1e-300, 200};
        options.warm_start = false;
        options.threads = 2;
        std::int64_t at_start = 0;
        std::int64_t at_end = 0;
        Hooks hooks;
        hooks.on_round = [&](const Progress& progress) {
          (progress.round == 1 ? at_start : at_end) = allocations;
          return Request();
        };
        solve_barycenter(Sample(5).problem(topology), options, {}, hooks);
        EXPECT_GT(at_start, 0);
        EXPECT_EQ(at_end, at_start);
      }
    }
  }
}

}  // namespace
}  // namespace wbary::test
