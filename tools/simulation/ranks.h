// MPI within one process, as far as the library uses it. The ranks take turns on one core, and
// messages take no time.
#pragma once

#include <ucontext.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <stdexcept>
#include <utility>
#include <vector>

#include "base/buffer.h"
#include "trace.h"

namespace wbary::simulation {

/// A communicator.
struct Group {
  using Bytes = std::span<std::byte>;
  /// A send or a receive that waits for its match.
  struct Posting {
    Bytes bytes;
    bool sends;
  };

  std::vector<int> members;  ///< Their ranks in the world, in ascending order.
  std::map<std::array<int, 3>, std::list<Posting>> postings;  ///< By sender, receiver and tag.
  std::vector<void*> offers;                                  ///< Within a collective.
  std::size_t arrived = 0;

  int place_of(int rank) const {
    return static_cast<int>(std::ranges::lower_bound(members, rank) - members.begin());
  }
};

class Ranks {
 public:
  static Ranks& get() {
    static Ranks ranks;
    return ranks;
  }

  int running() const { return running_; }
  Group& world() { return groups_.front(); }
  Group& add_group() { return groups_.emplace_back(); }

  /// Calls `body` as each of so many ranks. Throws if they wait for each other.
  void run(int count, std::function<void()> body) {
    constexpr std::size_t kStackValues = std::size_t{1} << 17;
    body_ = std::move(body);
    ranks_.resize(static_cast<std::size_t>(count));
    Group& all = add_group();
    for (int number = 0; number < count; ++number) {
      Rank& rank = ranks_[number];
      rank.stack = Buffer(kStackValues);
      getcontext(&rank.context);
      rank.context.uc_stack = {rank.stack.data(), 0, kStackValues * sizeof(double)};
      rank.context.uc_link = &scheduler_;
      makecontext(
          &rank.context, [] { get().body_(), ++get().finished_; }, 0);
      all.members.push_back(number);
      ready_.push_back(number);
    }
    for (; !ready_.empty(); ready_.pop_front())
      swapcontext(&scheduler_, &ranks_[running_ = ready_.front()].context);
    if (finished_ < count) throw std::runtime_error("the ranks wait for each other");
  }

  /// Lets the other ranks work.
  void yield() {
    ready_.push_back(running_);
    suspend();
  }

  void post(Group& group, int place, int tag, Group::Posting mine) {
    const int peer = group.members[place];
    auto& queue = group.postings[mine.sends ? std::array{running_, peer, tag}
                                            : std::array{peer, running_, tag}];
    if (queue.empty() || queue.front().sends == mine.sends) {
      queue.push_back(mine);
      ++ranks_[running_].open[tag];
      return;
    }
    const Group::Bytes theirs = queue.front().bytes;
    queue.pop_front();
    if (theirs.size() != mine.bytes.size()) throw std::runtime_error("a message has another size");
    std::ranges::copy(mine.sends ? mine.bytes : theirs, (mine.sends ? theirs : mine.bytes).begin());
    if (--ranks_[peer].open[tag] > 0 || ranks_[peer].awaited != tag) return;
    ranks_[peer].awaited = -1;
    ready_.push_back(peer);
  }

  /// For all of this rank's postings with that tag.
  void wait(int tag) {
    if (ranks_[running_].open[tag] == 0) return;
    ranks_[running_].awaited = tag;
    suspend();
  }

  /// A collective: the last member to arrive calls `combine` with what each has offered.
  template <class Combine>
  void meet(Group& group, void* offer, const Combine& combine) {
    group.offers.resize(group.members.size());
    group.offers[group.place_of(running_)] = offer;
    if (++group.arrived < group.members.size()) return suspend();
    group.arrived = 0;
    combine(group.offers);
    ready_.insert(ready_.end(), group.members.begin(), group.members.end());
    suspend();
  }

 private:
  struct Rank {
    ucontext_t context;
    Buffer stack;
    std::array<int, kTags> open{};  ///< Postings without a match.
    int awaited = -1;
  };

  void suspend() { swapcontext(&ranks_[running_].context, &scheduler_); }

  std::function<void()> body_;
  std::vector<Rank> ranks_;
  std::deque<Group> groups_;
  std::deque<int> ready_;
  ucontext_t scheduler_{};
  int running_ = 0;
  int finished_ = 0;
};

}  // namespace wbary::simulation
