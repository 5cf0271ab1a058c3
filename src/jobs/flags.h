// The one table of commands and settings. Flags, --help, configs and Python's keywords all come
// from it.
#pragma once

#include <span>
#include <string_view>

namespace wbary::jobs {

enum Command : unsigned {
  kBarycenter = 1,
  kTransport = 2,
  kDistances = 4,
  kInspect = 8,
  kGenerate = 16,
  kAlign = 32,
  kKMeans = 64
};

struct CommandInfo {
  Command command;
  std::string_view name;
  std::string_view operands;
  std::string_view help;
};
std::span<const CommandInfo> commands();
const CommandInfo& info_of(Command command);

enum class Type {
  kSwitch,
  kInteger,
  kReal,
  kRealOrShare,  ///< Such as 0.02 or 1%.
  kWord,
  kList,  ///< Text with commas; in a config also an array or a bare number.
  kPath,
  kPaths,  ///< The flag may be repeated.
  kListOrPath,
  kWordOrPath,
};

struct Given;
struct JobRequest;

struct Flag {
  std::string_view name;
  Type type;
  unsigned commands;
  std::string_view group;
  std::string_view placeholder;
  std::string_view fallback;  ///< The default; empty if there is none.
  std::string_view help;      ///< A pattern, as in base/message.h.
  void (*put)(JobRequest& request, const Given& value);

  /// Whether giving it makes the automatic method for pairs mean apdgcd.
  bool is_about_iterating() const;
  /// Whether it says where results go or how the run is watched, and so is no part of the job.
  bool incidental() const;
};
std::span<const Flag> flags();

const Flag* find_flag(std::string_view name, Command command);

}  // namespace wbary::jobs
