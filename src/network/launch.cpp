#include "network/launch.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <optional>

#include "base/refuse.h"
#include "base/text.h"
#include "network/ranks.h"

namespace wbary {
namespace {

std::optional<int> variable(const char* name) {
  const char* value = std::getenv(name);
  const auto number = value == nullptr ? std::nullopt : parse_integer(value);
  return number ? std::optional(static_cast<int>(*number)) : std::nullopt;
}

bool can_open(const std::string& path, int flags) {
  const int file = ::open(path.c_str(), flags | O_CLOEXEC, 0600);
  return file >= 0 && ::close(file) == 0;
}

/// A command typed into `srun --pty bash` has the shell's variables, and no other rank to meet.
bool is_typed_under_srun() {
  return variable("SLURM_PTY_PORT") && variable("SLURM_TASK_PID") != ::getpid() &&
         !variable("OMPI_COMM_WORLD_RANK") && !variable("MPI_LOCALNRANKS") &&
         can_open("/dev/tty", O_RDONLY | O_NOCTTY);
}

/// A process's number and start time, which no later one has.
std::string identity_of(pid_t process) {
  constexpr std::size_t kStartTime = 20;  // Counted from the end of the program's name.
  std::string status;
  std::getline(std::ifstream(fmt::format("/proc/{}/stat", process)), status);
  status.erase(0, status.rfind(')'));
  const std::vector<std::string_view> fields = split(status, ' ');
  return fmt::format("{}-{}", process, fields.size() > kStartTime ? fields[kStartTime] : "");
}

/// The start of the names of files by which a job's processes on one host leave word for each
/// other. They go in a folder that the launcher removes, unless that is killed.
std::optional<std::string> marks_of_job() {
  const char* folder = std::getenv("PMIX_SERVER_TMPDIR");
  const char* job = std::getenv("PMIX_NAMESPACE");
  if (folder == nullptr || job == nullptr) return std::nullopt;
  return fmt::format("{}/wbary-{}", folder, job);
}

/// Whether another rank has left a different `job` as its solve of the same number.
bool differs_from_marks(const std::string& job, int rank) {
  const std::optional<std::string> marks = marks_of_job();
  if (!marks) return false;
  int number = 0;
  while (!can_open(fmt::format("{}-solve-{}-of-{}", *marks, number, rank),
                   O_WRONLY | O_CREAT | O_EXCL)) {
    if (errno != EEXIST) return false;
    ++number;
  }
  // A symbolic link is made together with its content.
  const std::string mark = fmt::format("{}-solve-{}", *marks, number);
  const std::string own = std::to_string(std::hash<std::string>()(job));
  std::error_code error;
  std::filesystem::create_symlink(own, mark, error);
  return std::filesystem::read_symlink(mark, error) != own && !error;
}

/// A rank can start MPI only once, so a script's command leaves a mark for the next.
bool started_before(int rank) {
  const std::optional<std::string> marks = marks_of_job();
  if (!marks) return false;
  const auto mark = [&](pid_t shell) {
    return fmt::format("{}-{}-{}", *marks, rank, identity_of(shell));
  };
  // A shell may become its last command.
  return can_open(mark(::getpid()), O_RDONLY) ||
         (!can_open(mark(::getppid()), O_WRONLY | O_CREAT | O_EXCL) && errno == EEXIST);
}

}  // namespace

Launcher Launcher::find() {
  struct Names {
    const char* rank;
    const char* size;
  };
  // A launcher that may run inside another comes before it.
  constexpr std::array kLaunchers{Names{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"},
                                  Names{"MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"},
                                  Names{"PMI_RANK", "PMI_SIZE"}, Names{"PMI_ID", "PMI_SIZE"},
                                  Names{"PMIX_RANK", "SLURM_STEP_NUM_TASKS"}};
  if (is_typed_under_srun()) return {};
  for (const Names& names : kLaunchers) {
    const std::optional<int> rank = variable(names.rank);
    if (!rank) continue;
    const int on_host = variable("MPI_LOCALNRANKS").value_or(0);
    return {*rank, variable(names.size).value_or(on_host > 1 ? on_host : 0)};
  }
  // SLURM_PROCID alone says nothing: it is also set in a batch script, where nothing was launched.
  const int tasks = variable("SLURM_STEP_NUM_TASKS").value_or(1);
  return tasks > 1 ? Launcher{variable("SLURM_PROCID").value_or(0), tasks} : Launcher();
}

int Launch::processes() const { return std::max(world_.size(), launcher_.size); }

void Launch::require_joined() const {
  if (!started_ || world_.size() > 1 || (launcher_.size <= 1 && launcher_.rank == 0)) return;
  if (!speaks())
    ::sleep(1);  // The launcher may kill the one that reports as soon as another exits.
  refuse("the launcher started several processes, but each is alone: {}", advice_on_launcher());
}

void Launch::require_same_job(const std::string& job) {
  constexpr std::string_view kAdvice =
      "give all ranks one command line, with all the inputs; under ‹local› the inputs may differ";
  std::string first = job;
  world_.broadcast(first);
  world_.agree([&] {
    if (job == first) return;
    const std::size_t word =
        job.rfind(' ', std::ranges::mismatch(job, first).in1 - job.begin() - 1) + 1;
    refuse("rank {} was launched with {}, where rank 0 has {}; {}", world_.rank(),
           excerpt(job.substr(word)), excerpt(first.substr(word)), kAdvice);
  });
  differs_ = !started_ && launcher_.size != 1 && differs_from_marks(job, launcher_.rank);
  if (differs_)
    refuse("rank {} was launched with {}, and another rank with something else; {}", launcher_.rank,
           excerpt(job), kAdvice);
}

Launch::Launch(bool shared) {
  if (!shared || launcher_.size == 1) return;
  repeat_ = started_before(launcher_.rank);
  started_ = !repeat_;
  if (started_) world_ = start_mpi();
}

Launch::~Launch() {
  if (started_) finish_mpi(world_);
}

void Launch::abort_others(int exit_code) const {
  if (world_.size() > 1) abort_mpi(exit_code);
}

}  // namespace wbary
