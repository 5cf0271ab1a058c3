// What a rank did, call by call. tools/wbary_tools/simulate/trace.py has the same layout.
#pragma once

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <vector>

namespace wbary::simulation {

enum class Call : std::int32_t {
  kSend,
  kReceive,
  kWait,  ///< For all sends and receives of its tag so far.
  kReduce,
  kBroadcast,
  kSplit,  ///< It makes the rank's next communicator.
  kSolveBegins,
  kSolveEnds,
  kExit,
  kCut,  ///< It cuts long work into stretches.
};

/// A stretch of work, and the call that ends it.
struct Event {
  double work = 0;        ///< As it is recorded, in paces; as it is replayed, in seconds.
  double file_bytes = 0;  ///< Read or written in that stretch.
  double pace = 0;        ///< Its mean in that stretch. See Meter.
  /// Of a call that may wait. It is the same wherever that call and the last such one are, with the
  /// same traffic.
  std::uint64_t kind = 0;
  std::int64_t bytes = 0;
  Call call = Call::kExit;
  std::int32_t rank = 0;
  std::int32_t communicator = 0;  ///< The rank counts them from 0, which is the world.
  std::int32_t peer = 0;          ///< Or the root, or the group of a split.
  std::int64_t tag = 0;           ///< Below kTags.
};
inline constexpr int kTags = 8;

/// They are in the order of the ranks.
inline std::vector<Event> read_events(const char* path) {
  std::vector<Event> events(std::filesystem::file_size(path) / sizeof(Event));
  std::ifstream(path, std::ios::binary)
      .read(reinterpret_cast<char*>(events.data()),
            static_cast<std::streamsize>(events.size() * sizeof(Event)));
  return events;
}

}  // namespace wbary::simulation
