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
#include <limits>

#include "base/buffer.h"
#include "base/logs.h"
#include "base/refuse.h"
#include "base/text.h"

namespace wbary {
namespace {

namespace fs = std::filesystem;

/// The folders of the control groups that govern a resource, in versions 1 and 2, from the
/// outermost inwards: each may set a limit.
std::vector<fs::path> control_groups(const fs::path& root, std::string_view controller) {
  std::vector<fs::path> groups;
  std::ifstream file(root / "proc/self/cgroup");
  for (std::string line; std::getline(file, line);) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string_view names = std::string_view(line).substr(first + 1, second - first - 1);
    const std::vector<std::string_view> listed = split(names, ',');
    if (!names.empty() && std::ranges::find(listed, controller) == listed.end()) continue;
    groups.push_back(root / "sys/fs/cgroup" / (names.empty() ? "" : controller));
    for (const auto& part : fs::path(line.substr(second + 1)).relative_path())
      groups.push_back(groups.back() / part);
  }
  return groups;
}

/// By `ulimit -v`, or infinity.
double address_space() {
  rlimit space{};
  return getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY
             ? static_cast<double>(space.rlim_cur)
             : kInfinity;
}

/// The libraries and whatever has been read count against the address space too.
double memory_left() {
  static const double pool = std::ranges::min(own_memory_pools(), {}, &MemoryPool::bytes).bytes;
  const double space = address_space();
  if (space >= pool) return pool;
  double pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  double used = pages * static_cast<double>(sysconf(_SC_PAGESIZE));
#ifdef __GLIBC__
  used -= static_cast<double>(mallinfo2().fordblks);
#endif
  return std::max(space - used, 0.0);
}

}  // namespace

std::vector<MemoryPool> memory_pools(const std::string& root) {
  const double physical =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  std::vector<MemoryPool> pools{{"host", physical}};
  for (const fs::path& group : control_groups(root, "memory")) {
    for (const char* name : {"memory.max", "memory.limit_in_bytes"}) {
      if (double bytes = 0; std::ifstream(group / name) >> bytes && bytes < physical)
        pools.push_back({group.string(), bytes});
    }
  }
  return pools;
}

const std::vector<MemoryPool>& own_memory_pools() {
  static const std::vector<MemoryPool> pools = memory_pools();
  return pools;
}

std::string describe_memory() {
  const double pool = std::ranges::min(own_memory_pools(), {}, &MemoryPool::bytes).bytes;
  return address_space() < pool
             ? fmt::format("ulimit -v allows {}, of which {} are free",
                           format_bytes(address_space()), format_bytes(memory_left()))
             : fmt::format("this machine offers {}", format_bytes(pool));
}

std::string out_of_memory(int rank) {
  return fmt::format(
      "out of memory on rank {}, where {}; use more ranks, or fewer or smaller measures", rank,
      describe_memory());
}

double spare_memory(int processes) { return memory_left() / 3 / processes; }

void require_memory(double bytes, std::string_view what, std::string_view advice) {
  constexpr double kTrifle = 1 << 20;  // Not worth asking the system about.
  if (bytes > kTrifle && bytes > 0.9 * memory_left()) {
    refuse("{} would need {} of memory, and {}{}{}", what, format_bytes(bytes), describe_memory(),
           advice.empty() ? "" : "; ", advice);
  }
}

void give_threads_own_heaps() {
#ifdef __GLIBC__
  mallopt(M_ARENA_MAX, 64);
#endif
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

// With OMP_PLACES or OMP_PROC_BIND, OpenMP has pinned this thread to the first of its places.
std::vector<double> allowed_cpus() {
  cpu_set_t set;
  const bool known = sched_getaffinity(0, sizeof set, &set) == 0;
  for (int place = 0; known && place < omp_get_num_places(); ++place) {
    std::vector<int> cpus(static_cast<std::size_t>(omp_get_place_num_procs(place)));
    omp_get_place_proc_ids(place, cpus.data());
    for (const int cpu : cpus) CPU_SET(cpu, &set);
  }
  std::vector<double> allowed(std::clamp<long>(sysconf(_SC_NPROCESSORS_CONF), 1, CPU_SETSIZE));
  for (std::size_t cpu = 0; cpu < allowed.size(); ++cpu) {
    allowed[cpu] = !known || CPU_ISSET(cpu, &set) ? 1 : 0;
  }
  return allowed;
}

double cpu_quota(const std::string& root) {
  double cores = std::numeric_limits<double>::infinity();
  for (const fs::path& group : control_groups(root, "cpu")) {
    double quota = 0;
    double period = 0;
    if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
      std::ifstream(group / "cpu.cfs_quota_us") >> quota;
      std::ifstream(group / "cpu.cfs_period_us") >> period;
    }
    if (quota > 0 && period > 0) cores = std::min(cores, quota / period);
  }
  return cores;
}

int default_threads() {
  static const double quota = std::ceil(cpu_quota());
  return static_cast<int>(std::clamp<double>(quota, 1, omp_get_max_threads()));
}

}  // namespace wbary
