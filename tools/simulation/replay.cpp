// Plays a trace on a model of a cluster. Each stretch of work is charged its stated time, so the
// outcome does not depend on this machine.
//   replay TRACE GIGABITS MICROSECONDS PLAIN
// It prints when the solve began, when it ended, and when the last rank exited.
#include <fmt/core.h>

#include <deque>
#include <map>
#include <span>
#include <string>
#include <tuple>

#include "collectives.h"
#include "links.h"
#include "trace.h"

namespace wbary::simulation {
namespace {

/// The sender of a shorter message does not wait for it.
constexpr std::int64_t kLongMessage = 65536;

class Replay {
 public:
  Replay(const std::vector<Event>& events, const Links::Model& model)
      : ranks_(static_cast<std::size_t>(events.back().rank) + 1), links_(ranks_.size(), model) {
    for (int rank = 0; rank < std::ssize(ranks_); ++rank) {
      ranks_[rank].events = std::ranges::equal_range(events, rank, {}, &Event::rank);
      join_groups(rank);
      work(rank);
    }
  }

  /// Returns whether all ranks came to their end.
  bool run() {
    links_.run();
    return std::ranges::all_of(ranks_, [](const Rank& rank) { return rank.events.empty(); });
  }
  const std::array<double, 3>& times() const { return times_; }

 private:
  /// A tag. A rank's own messages may be under way during a collective, so that has another.
  using Traffic = std::int64_t;
  static constexpr Traffic kCollective = kTags;
  struct Rank {
    std::span<const Event> events;  ///< From the present one on.
    std::vector<std::size_t> groups{0};
    std::deque<Trade> trades;  ///< What is left of the present collective.
    std::array<int, kTags + 1> open{};
    Traffic awaited = -1;
    /// Sends to it less its receives, by sender and communicator.
    std::map<std::tuple<int, std::size_t, Traffic>, int> unmatched;
  };

  void join_groups(int rank) {
    members_[0].push_back(rank);
    std::map<std::size_t, int> splits;
    std::vector<std::size_t>& groups = ranks_[rank].groups;
    for (const Event& event : ranks_[rank].events) {
      if (event.call != Call::kSplit) continue;
      const std::size_t whole = groups[event.communicator];
      const auto [found, is_new] =
          numbers_.try_emplace({whole, splits[whole]++, event.peer}, members_.size());
      if (is_new) members_.emplace_back();
      members_[groups.emplace_back(found->second)].push_back(rank);
    }
  }

  std::size_t group_of(int rank) const {
    return ranks_[rank].groups[ranks_[rank].events.front().communicator];
  }

  void work(int rank) {
    links_.after(ranks_[rank].events.front().work, [this, rank] { call(rank); });
  }

  void call(int rank) {
    const Event& event = ranks_[rank].events.front();
    const std::vector<int>& members = members_[group_of(rank)];
    const auto size = static_cast<int>(members.size());
    const auto place = static_cast<int>(std::ranges::lower_bound(members, rank) - members.begin());
    std::vector<Trade> trades;
    if (event.call <= Call::kReceive)
      post(rank, event.peer, event.call == Call::kSend, event.bytes, event.tag);
    if (event.call == Call::kReduce || event.call == Call::kSolveBegins)
      trades = reduction(place, size, event.bytes);
    if (event.call == Call::kSplit) trades = reduction(place, size, 8L * size);
    if (event.call == Call::kBroadcast) trades = broadcast(place, size, event.bytes, event.peer);
    ranks_[rank].trades.assign(trades.begin(), trades.end());
    go_on(rank);
  }

  /// Within the present call, and on to the next if that is over.
  void go_on(int number) {
    Rank& rank = ranks_[number];
    const Call call = rank.events.front().call;
    while (rank.open[kCollective] == 0 && !rank.trades.empty()) {
      const Trade trade = rank.trades.front();
      rank.trades.pop_front();
      if (trade.from >= 0) post(number, trade.from, false, trade.bytes, kCollective);
      if (trade.to >= 0) post(number, trade.to, true, trade.bytes, kCollective);
    }
    const Traffic traffic = call == Call::kWait ? rank.events.front().tag : kCollective;
    rank.awaited = rank.open[traffic] > 0 ? traffic : -1;
    if (rank.awaited >= 0) return;
    if (call >= Call::kSolveBegins && call <= Call::kExit)
      times_[static_cast<int>(call) - static_cast<int>(Call::kSolveBegins)] = links_.now();
    rank.events = rank.events.subspan(1);
    if (!rank.events.empty()) work(number);
  }

  /// A message leaves once both its send and its receive are posted.
  void post(int rank, int place, bool sends, std::int64_t bytes, Traffic traffic) {
    const std::size_t group = group_of(rank);
    const int from = sends ? rank : members_[group][place];
    const int to = sends ? members_[group][place] : rank;
    const bool is_long = bytes >= kLongMessage;
    if (!sends || is_long) ++ranks_[rank].open[traffic];
    const int surplus = ranks_[to].unmatched[{from, group, traffic}] += sends ? 1 : -1;
    if (sends ? surplus > 0 : surplus < 0) return;
    links_.transfer(from, to, bytes, [=, this] {
      if (is_long) close(from, traffic);
      close(to, traffic);
    });
  }

  void close(int rank, Traffic traffic) {
    if (--ranks_[rank].open[traffic] == 0 && ranks_[rank].awaited == traffic) go_on(rank);
  }

  std::vector<Rank> ranks_;
  Links links_;
  std::vector<std::vector<int>> members_{1};  ///< Of each communicator.
  /// By the one that was split, the turn of that split, and the colour.
  std::map<std::tuple<std::size_t, int, int>, std::size_t> numbers_;
  std::array<double, 3> times_{};
};

}  // namespace
}  // namespace wbary::simulation

int main(int argc, char** argv) {
  if (argc != 5) return 2;
  const auto events = wbary::simulation::read_events(argv[1]);
  wbary::simulation::Replay replay(
      events, {std::stod(argv[2]) * 1e9 / 8, std::stod(argv[3]) / 1e6, std::stoi(argv[4]) != 0});
  if (!replay.run()) {
    fmt::print(stderr, "the ranks wait for each other\n");
    return 1;
  }
  fmt::print("{} {} {}\n", replay.times()[0], replay.times()[1], replay.times()[2]);
  return 0;
}
