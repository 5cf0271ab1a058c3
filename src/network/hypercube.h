#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "base/buffer.h"
#include "wbary/network/graph.h"

namespace wbary {

/// The ranks of a reduction by recursive doubling, which takes one trip where a tree takes two. The
/// members are the first ranks, as many as the largest power of two. In each step they merge in
/// groups of up to four. Each further rank hangs on the member that is that power below it.
class Hypercube {
 public:
  static constexpr std::size_t kRadix = 4;

  /// The members `first + k stride`, for k below `size`. Each knows the result of `stride` members.
  struct Group {
    std::size_t first;
    std::size_t stride;
    std::size_t size;

    std::size_t operator[](std::size_t k) const { return first + k * stride; }
  };

  explicit Hypercube(std::size_t ranks);

  std::size_t members() const { return members_; }
  /// A member's group in each step.
  std::vector<Group> groups_of(std::size_t member) const;

  /// The rest is for `agents` in equal runs on the ranks, as `place_agents` puts a tree's.
  Range run_of(std::size_t rank, std::size_t agents) const;
  std::size_t host_of(std::size_t agent, std::size_t agents) const {
    return agent * ranks_ / agents;
  }
  /// Whether that is where they are.
  bool holds_runs(std::span<const int> hosts) const;
  /// Member k first collects the sum of the k-th block of so many agents, which is a subtree.
  std::size_t block_size(std::size_t agents) const;
  /// All pairs of ranks that talk, each as an edge between their first agents.
  std::vector<Edge> links(std::size_t agents) const;

 private:
  std::size_t ranks_;
  std::size_t members_;
};

}  // namespace wbary
