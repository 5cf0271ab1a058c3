#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace wbary {

/// Memory that this process shares with others: the host's, or a control group's allowance.
struct MemoryPool {
  std::string name;  ///< The same for all processes of the host that draw on it.
  double bytes;
};
/// `root` is that of the file system.
std::vector<MemoryPool> memory_pools(const std::string& root = "/");
/// This process's, as they were when first asked for.
const std::vector<MemoryPool>& own_memory_pools();
/// The cores' worth of time that this process's control groups allow, or infinity.
double cpu_quota(const std::string& root = "/");

/// The least of this process's pools and its address-space limit, such as "this machine offers 8
/// GB".
std::string describe_memory();

/// For an allocation that failed although no estimate had foreseen it.
std::string out_of_memory(int rank);

/// What each of so many processes may spend on going faster: together, a third of the least pool.
double spare_memory(int processes);

/// Advice for measures that are too many or too large.
inline constexpr std::string_view kFewerBins =
    "use more ranks, ‹select› fewer measures, or ‹resize› them";

/// Refuses `what` if so many more bytes would not fit in memory. The `advice` names what to change.
void require_memory(double bytes, std::string_view what, std::string_view advice = {});

/// Asks for huge pages for the first few hundred megabytes of the heap, since faulting in small
/// ones can take longer than a small solve. It changes malloc's settings, so it is for a program's
/// start.
void put_heap_on_huge_pages();
/// After that all threads share one heap. This is for those that each allocate often.
void give_threads_own_heaps();

/// For example "34.4 GB".
std::string format_bytes(double bytes);

/// One entry per logical CPU of the host: 1 if this process may run on it, else 0.
std::vector<double> allowed_cpus();

/// Threads for a process that shares its allowed CPUs with no other. OMP_NUM_THREADS and a control
/// group's CPU quota are respected.
int default_threads();

}  // namespace wbary
