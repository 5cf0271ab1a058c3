#include "network/hypercube.h"

#include <algorithm>
#include <bit>

namespace wbary {

Hypercube::Hypercube(std::size_t ranks) : ranks_(ranks), members_(std::bit_floor(ranks)) {}

std::vector<Hypercube::Group> Hypercube::groups_of(std::size_t member) const {
  std::vector<Group> groups;
  for (std::size_t stride = 1; stride < members_; stride *= kRadix) {
    const std::size_t size = std::min(kRadix, members_ / stride);
    groups.push_back({member - member / stride % size * stride, stride, size});
  }
  return groups;
}

Range Hypercube::run_of(std::size_t rank, std::size_t agents) const {
  return {(rank * agents + ranks_ - 1) / ranks_, ((rank + 1) * agents + ranks_ - 1) / ranks_};
}

bool Hypercube::holds_runs(std::span<const int> hosts) const {
  for (std::size_t rank = 0; rank < ranks_; ++rank) {
    const Range run = run_of(rank, hosts.size());
    const auto count =
        std::ranges::count(hosts.subspan(run.first, run.size()), static_cast<int>(rank));
    if (count == 0 || static_cast<std::size_t>(count) < run.size()) return false;
  }
  return true;
}

std::size_t Hypercube::block_size(std::size_t agents) const {
  return std::bit_ceil(agents) / members_;
}

std::vector<Edge> Hypercube::links(std::size_t agents) const {
  std::vector<Edge> edges;
  const std::size_t block = block_size(agents);
  for (std::size_t rank = 0; rank < ranks_; ++rank) {
    const Range run = run_of(rank, agents);
    const auto join = [&](std::size_t other) {
      edges.push_back({static_cast<std::uint32_t>(run.first),
                       static_cast<std::uint32_t>(run_of(other, agents).first)});
    };
    for (std::size_t member = run.first / block; member * block < run.last; ++member) join(member);
    if (rank >= members_) {
      join(rank - members_);
      continue;
    }
    for (const Group& group : groups_of(rank)) {
      for (std::size_t k = group.size - 1; group[k] > rank; --k) join(group[k]);
    }
  }
  return edges;
}

}  // namespace wbary
