// Control groups are read from a made-up file system.
#include "base/machine.h"

#include <gmock/gmock.h>
#include <omp.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

namespace wbary {
namespace {

namespace fs = std::filesystem;

class ControlGroups : public testing::Test {
 protected:
  ~ControlGroups() override { fs::remove_all(root_); }

  void put(const std::string& path, const char* text) {
    fs::create_directories((root_ / path).parent_path());
    std::ofstream(root_ / path) << text;
  }
  std::vector<double> limits() {
    std::vector<double> bytes;
    for (const MemoryPool& pool : memory_pools(root_)) {
      if (pool.name != "host") bytes.push_back(pool.bytes);
    }
    return bytes;
  }

  fs::path root_ = fs::temp_directory_path() / ("wbary-groups-" + std::to_string(getpid()));
};

TEST_F(ControlGroups, NestedLimitsOfVersion1AreFound) {
  put("proc/self/cgroup", "5:cpu,cpuacct:/slurm\n4:memory:/slurm/job_7/step_0\n");
  put("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
  put("sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "3000000\n");
  put("sys/fs/cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes", "2000000\n");
  put("sys/fs/cgroup/memory/slurm/job_8/memory.limit_in_bytes", "1000000\n");
  put("sys/fs/cgroup/cpu/slurm/cpu.cfs_quota_us", "300000\n");
  put("sys/fs/cgroup/cpu/slurm/cpu.cfs_period_us", "100000\n");
  EXPECT_THAT(limits(), testing::ElementsAre(3e6, 2e6));
  EXPECT_EQ(cpu_quota(root_), 3);
}

TEST_F(ControlGroups, AndThoseOfVersion2) {
  put("proc/self/cgroup", "0::/job/task\n");
  put("sys/fs/cgroup/job/memory.max", "5000000\n");
  put("sys/fs/cgroup/job/task/memory.max", "max\n");
  put("sys/fs/cgroup/job/cpu.max", "200000 100000\n");
  EXPECT_THAT(limits(), testing::ElementsAre(5e6));
  EXPECT_EQ(cpu_quota(root_), 2);
}

// CTest also runs this with OMP_PROC_BIND, under which the main thread is pinned to one core.
TEST(Cores, AreAllFoundWhereverOpenMpPinsThisThread) {
  EXPECT_EQ(std::ranges::count(allowed_cpus(), 1.0), omp_get_num_procs());
}

}  // namespace
}  // namespace wbary
