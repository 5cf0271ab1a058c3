#include "base/machine.h"

#include <malloc.h>
#include <omp.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>

#include "base/buffer.h"
#include "base/refuse.h"

namespace wbary {
namespace {

/// This process's control groups (version 2) from the outermost inwards: each may set a limit.
std::vector<std::filesystem::path> control_groups() {
  std::vector<std::filesystem::path> groups{"/sys/fs/cgroup"};
  std::ifstream file("/proc/self/cgroup");
  for (std::string line; std::getline(file, line);) {
    if (!line.starts_with("0::/")) continue;
    for (const auto& part : std::filesystem::path(line.substr(4))) {
      groups.push_back(groups.back() / part);
    }
  }
  return groups;
}

double find_memory_limit() {
  double limit =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  const auto lower_to = [&](const std::filesystem::path& file) {
    if (double bytes = 0; std::ifstream(file) >> bytes) limit = std::min(limit, bytes);
  };
  for (const auto& group : control_groups()) lower_to(group / "memory.max");
  lower_to("/sys/fs/cgroup/memory/memory.limit_in_bytes");
  if (rlimit space{}; getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY) {
    limit = std::min(limit, static_cast<double>(space.rlim_cur));
  }
  return limit;
}

}  // namespace

double memory_limit() {
  static const double limit = find_memory_limit();
  return limit;
}

void require_memory(double bytes, std::string_view what) {
  if (bytes > 0.9 * memory_limit()) {
    refuse("{} would need {} of memory, and this machine offers {}", what, format_bytes(bytes),
           format_bytes(memory_limit()));
  }
}

void put_heap_on_huge_pages() {
#ifdef __GLIBC__
  constexpr int kReserve = 512 << 20;  // Address space, not memory.
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit{}; getrlimit(resource, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY) return;
  }
  mallopt(M_ARENA_MAX, 1);
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 2 * kReserve);
  mallopt(M_TOP_PAD, kReserve);
  // The first block makes the heap grow, and the second takes up what is left before a huge page.
  [[maybe_unused]] static std::array<void* volatile, 2> blocks;
  blocks[0] = std::malloc(kHugePage / 8);
  mallopt(M_TOP_PAD, kHugePage);
  const auto used = reinterpret_cast<std::uintptr_t>(blocks[0]) + kHugePage / 8;
  const std::uintptr_t first = (used + kHugePage) / kHugePage * kHugePage;
  const auto end = reinterpret_cast<std::uintptr_t>(sbrk(0));
  if (end <= first || end - first > 2 * std::uintptr_t{kReserve})
    return;  // It is some other allocator's heap.
  madvise(reinterpret_cast<void*>(first), end - first, MADV_HUGEPAGE);
  blocks[1] = std::malloc(first - used);
#endif
}

std::string format_bytes(double bytes) {
  constexpr std::array kUnits{"B", "kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < kUnits.size(); ++unit) bytes /= 1000;
  return fmt::format("{:.3g} {}", bytes, kUnits[unit]);
}

std::vector<double> allowed_cpus() {
  cpu_set_t set;
  const bool known = sched_getaffinity(0, sizeof set, &set) == 0;
  std::vector<double> allowed(std::clamp<long>(sysconf(_SC_NPROCESSORS_CONF), 1, CPU_SETSIZE));
  for (std::size_t cpu = 0; cpu < allowed.size(); ++cpu) {
    allowed[cpu] = !known || CPU_ISSET(cpu, &set) ? 1 : 0;
  }
  return allowed;
}

int default_threads() {
  int threads = omp_get_max_threads();
  for (const auto& group : control_groups()) {
    double quota = 0;
    double period = 0;
    if (std::ifstream(group / "cpu.max") >> quota >> period && period > 0) {
      threads = std::min(threads, static_cast<int>(std::ceil(quota / period)));
    }
  }
  return std::max(threads, 1);
}

}  // namespace wbary
