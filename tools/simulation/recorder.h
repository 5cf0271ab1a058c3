#pragma once

#include <execinfo.h>

#include <array>
#include <fstream>
#include <map>
#include <string>
#include <vector>

#include "base/random.h"
#include "meter.h"
#include "ranks.h"
#include "tape.h"
#include "trace.h"

namespace wbary::simulation {

/// One rank's calls of MPI, and the work between them.
class Recorder {
 public:
  static Recorder& here() {
    static std::map<int, Recorder> ranks;
    const int rank = Ranks::get().running();
    return ranks.try_emplace(rank, rank).first->second;
  }
  explicit Recorder(int rank) : rank_(rank), tape_(rank) { begin_stretch(); }

  /// Ends a stretch of work, makes the call, and begins the next stretch. The call fills `result`.
  template <class Body>
  void record(Call call, const Group& group, std::int64_t bytes, int peer, const Body& body,
              void* result = nullptr, int tag = 0) {
    Meter& meter = Meter::get();
    meter.stop();
    add_work();
    const auto [paces, seconds] = std::exchange(work_, {});
    Event event{paces,
                0,
                paces > 0 ? seconds / paces : meter.pace(),
                0,
                bytes,
                call,
                rank_,
                groups_[&group],
                peer,
                tag};
    if (!solving_ && event.work > 1) event.file_bytes = file_bytes_so_far() - file_bytes_;
    if (call <= Call::kReceive) {
      posted_bytes_ += bytes;
    } else {
      cells_ = 0;
      const std::uint64_t place =
          hash_combine(call_stack(), bytes + std::exchange(posted_bytes_, 0));
      event.kind = hash_combine(std::exchange(place_, place), place);
    }
    events_.push_back(event);
    solving_ = call == Call::kSolveBegins || (solving_ && call != Call::kSolveEnds);
    if (!tape_.is_playing()) body();
    if (call == Call::kReceive) {
      tape_.expect(tag, result, static_cast<std::size_t>(bytes));
    } else if (call == Call::kWait) {
      tape_.pass_expected(tag);
    } else if (result != nullptr) {
      tape_.pass(result, static_cast<std::size_t>(bytes));
    }
    if (!solving_) file_bytes_ = file_bytes_so_far();
    begin_stretch();
  }
  void mark(Call call) {
    record(call, Ranks::get().world(), 0, 0, [] {});
  }
  /// Now and then, lets the other ranks work.
  void take_turns() {
    if (++pairs_ % 64 != 0) return;
    Meter::get().stop();
    add_work();
    Ranks::get().yield();
    begin_stretch();
  }
  /// A stretch also ends after so many cells of products with the kernel. So a run on one node,
  /// which makes no calls, has stretches about as long as a rank's.
  void count_cells(std::size_t cells) {
    if ((cells_ += cells) >= kCellsAStretch) mark(Call::kCut);
  }
  void made(const Group& group) { groups_[&group] = ++made_; }
  Tape& tape() { return tape_; }

  void write(const char* path) {
    tape_.close();
    std::ofstream(path, std::ios::binary | std::ios::app)
        .write(reinterpret_cast<const char*>(events_.data()),
               static_cast<std::streamsize>(events_.size() * sizeof(Event)));
  }

 private:
  static constexpr std::size_t kCellsAStretch = std::size_t{1} << 18;

  static void begin_stretch() {
    Meter& meter = Meter::get();
    meter.stop();
    meter.take();
    meter.start();
  }

  void add_work() {
    const Meter::Work more = Meter::get().take();
    work_ = {work_.paces + more.paces, work_.seconds + more.seconds};
  }

  /// All ranks are one process, so this counts for all, and for its own reading.
  static double file_bytes_so_far() {
    std::ifstream counts("/proc/self/io");
    std::string name;
    double read = 0;
    double written = 0;
    counts >> name >> read >> name >> written;
    return read + written;
  }

  static std::uint64_t call_stack() {
    std::array<void*, 16> frames{};
    backtrace(frames.data(), frames.size());
    std::uint64_t hash = 0;
    for (const void* frame : frames)
      hash = hash_combine(hash, reinterpret_cast<std::uintptr_t>(frame));
    return hash;
  }

  int rank_;
  Tape tape_;
  std::vector<Event> events_;
  std::map<const Group*, int> groups_;
  int made_ = 0;
  int pairs_ = 0;
  std::size_t cells_ = 0;
  Meter::Work work_;  ///< Since the last call.
  std::uint64_t place_ = 0;
  std::int64_t posted_bytes_ = 0;  ///< Since the last call that may wait.
  bool solving_ = false;
  double file_bytes_ = file_bytes_so_far();
};

}  // namespace wbary::simulation
