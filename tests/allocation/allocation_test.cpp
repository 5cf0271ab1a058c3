// The linker sends the library's calls of the C allocators here, and operator new is built on them.
#include <gtest/gtest.h>

#include <atomic>
#include <cstdlib>
#include <new>

#include "base/buffer.h"
#include "geometry/cloud/cloud.h"
#include "support/problems.h"

namespace {
std::atomic<std::int64_t> allocations = 0;
}  // namespace

// NOLINTBEGIN(readability-identifier-naming)
#define WBARY_COUNTED(Result, name, parameters, arguments) \
  extern "C" Result __real_##name parameters;              \
  extern "C" Result __wrap_##name parameters {             \
    ++allocations;                                         \
    return __real_##name arguments;                        \
  }
WBARY_COUNTED(void*, malloc, (std::size_t size), (size))
WBARY_COUNTED(void*, calloc, (std::size_t count, std::size_t size), (count, size))
WBARY_COUNTED(void*, realloc, (void* memory, std::size_t size), (memory, size))
WBARY_COUNTED(int, posix_memalign, (void** memory, std::size_t alignment, std::size_t size),
              (memory, alignment, size))
WBARY_COUNTED(void*, mmap,
              (void* at, std::size_t size, int access, int flags, int file, off_t offset),
              (at, size, access, flags, file, offset))
// NOLINTEND(readability-identifier-naming)

[[gnu::noinline]] void* operator new(std::size_t size) {
  if (void* memory = __wrap_malloc(size)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return __wrap_malloc(size);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace wbary::test {
namespace {

TEST(Count, SeesBuffersAndContainers) {
  const std::int64_t before = allocations;
  const Buffer buffer(8);
  EXPECT_EQ(allocations, before + 1);
  const Buffer huge(kHugePage);
  EXPECT_EQ(allocations, before + 2);
  EXPECT_EQ(Dice(1).reals(8, 0, 1).size(), buffer.size());
  EXPECT_GT(allocations, before + 2);
}

TEST(Loop, AllocatesNothingWithinAStage) {
  for (const char* topology : {"ring", "complete"}) {
    for (const double reg : {1e-2, 1e-5}) {
      for (BarycenterOptions options : scaled_variants(reg)) {
        options.accuracy = {reg, {}, 1e-300, 200};
        options.warm_start = false;
        options.steps = Steps::kScaled;  // The next two tests take automatic steps.
        // A thread's workspace is made when it first gets an agent, which is a matter of timing.
        options.threads = 1;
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

TEST(Loop, AllocatesNothingOnClouds) {
  Dice dice(1);
  const auto points = std::make_shared<Points>(Points{2, dice.reals(600, 0, 1)});
  const GeometryPtr geometry = cloud_geometry({points, points});
  BarycenterOptions options{.accuracy = {1e-2}, .warm_start = false, .threads = 1};
  std::int64_t at_start = 0;
  std::int64_t at_end = 0;
  solve_barycenter({make_graph("ring", 2),
                    {},
                    {},
                    {{dice.measure(300), geometry}, {dice.measure(300), geometry}}},
                   options, {}, {[&](const Progress& progress) {
                     (progress.round == 1 ? at_start : at_end) = allocations;
                     return Request();
                   }});
  EXPECT_EQ(at_end, at_start);
}

// A check may lead to a new coarse problem, whose factor Eigen allocates.
TEST(Loop, AllocatesNothingBetweenChecksOnAGrid) {
  BarycenterOptions options;
  options.accuracy = {2e-4, {}, 1e-9, {}};
  options.warm_start = false;
  options.threads = 1;
  for (const char* topology : {"ring", "complete"}) {
    std::int64_t before = 0;
    std::size_t rounds_that_allocate = 0;
    const Hooks hooks{[&](const Progress& /*progress*/) {
      rounds_that_allocate += std::exchange(before, allocations) != allocations ? 1 : 0;
      return Request();
    }};
    const BarycenterResult result =
        solve_barycenter(Sample(4, 1, Grid::unit({90, 100})).problem(topology), options, {}, hooks);
    EXPECT_LT(rounds_that_allocate, result.history.size());
    EXPECT_GT(result.rounds, 2 * result.history.size());
  }
}

}  // namespace
}  // namespace wbary::test
