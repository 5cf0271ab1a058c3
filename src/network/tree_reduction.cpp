#include "network/tree_reduction.h"

#include <algorithm>

#include "base/vector_ops.h"

namespace wbary {
namespace {

constexpr int kUnreached = -2;

/// Breadth first, but with few children for each rank as long as that reaches all.
void span_hosts(const Graph& graph, std::span<const int> hosts, bool inwards,
                std::vector<int>& parents) {
  std::vector<std::vector<int>> onward(parents.size());
  for (const auto [a, b] : graph.edges()) {
    if (hosts[a] == hosts[b]) continue;
    if (!graph.is_directed() || !inwards) onward[hosts[a]].push_back(hosts[b]);
    if (!graph.is_directed() || inwards) onward[hosts[b]].push_back(hosts[a]);
  }
  std::vector<int> order{hosts[0]};
  std::vector<std::size_t> children(parents.size());
  for (std::size_t most = graph.is_tree() ? parents.size() : 4; most < 4 * parents.size() + 4;
       most *= 2) {
    for (std::size_t next = 0; next < order.size(); ++next) {
      const int rank = order[next];
      for (const int other : onward[rank]) {
        if (parents[other] != kUnreached || children[rank] >= most) continue;
        parents[other] = rank;
        ++children[rank];
        order.push_back(other);
      }
    }
  }
}

/// Joins `ranks` in a binomial tree under the first.
void join_binomially(std::span<const int> ranks, std::vector<int>& parents) {
  for (std::size_t k = 1; k < ranks.size(); ++k) parents[ranks[k]] = ranks[k & (k - 1)];
}

}  // namespace

TreeReduction::TreeReduction(const Graph& graph, std::span<const int> hosts,
                             const Communicator& comm)
    : comm_(comm), complete_(graph.is_complete()) {
  if (comm.size() == 1) return;
  if (const auto ranks = static_cast<std::size_t>(comm.size());
      graph.links_ranks(ranks) && (complete_ || Hypercube(ranks).holds_runs(hosts))) {
    groups_ = cube_.emplace(ranks).groups_of(static_cast<std::size_t>(comm.rank()));
  } else {
    up_ = links_of(graph, hosts, true);
    down_ = graph.is_directed() ? links_of(graph, hosts, false) : up_;
  }
  inbox_ = Rows(std::max(up_.children.size(), cube_ ? Hypercube::kRadix - 1 : 0), kPiece);
  sends_.reserve(down_.children.size() + Hypercube::kRadix);
  receives_.reserve(inbox_.size() + 1);
}

TreeReduction::Links TreeReduction::links_of(const Graph& graph, std::span<const int> hosts,
                                             bool inwards) const {
  std::vector<int> parents(static_cast<std::size_t>(comm_.size()), kUnreached);
  parents[hosts[0]] = -1;
  std::vector<bool> hosting(parents.size());
  std::vector<int> group;
  for (const int rank : hosts) {
    if (!hosting[rank]) group.push_back(rank);
    hosting[rank] = true;
  }
  graph.is_complete() ? join_binomially(group, parents)
                      : span_hosts(graph, hosts, inwards, parents);

  group = {hosts[0]};
  for (int rank = 0; rank <= comm_.size(); ++rank) {
    if (rank == comm_.size() || hosting[rank]) {
      join_binomially(group, parents);
      group.clear();
    }
    group.push_back(rank);
  }
  Links links{parents[comm_.rank()], {}};
  for (int rank = comm_.size(); rank-- > 0;) {
    if (parents[rank] == comm_.rank()) links.children.push_back(rank);
  }
  return links;
}

void TreeReduction::reduce_by_doubling(Values values, Merge merge, int members) {
  const int rank = comm_.rank();
  if (rank >= members) {
    comm_.send({rank - members, values});
    return comm_.receive({rank - members, values});
  }
  const bool has_further_rank = rank + members < comm_.size();
  if (has_further_rank) {
    comm_.receive({rank + members, inbox_[0].first(values.size())});
    merge(inbox_[0].first(values.size()), values);
  }
  for (const Hypercube::Group& group : groups_) {
    sends_.clear();
    receives_.clear();
    for (std::size_t k = 0; k < group.size; ++k) {
      const auto peer = static_cast<int>(group[k]);
      if (peer == rank) continue;
      sends_.push_back({peer, values});
      receives_.push_back({peer, inbox_[receives_.size()].first(values.size())});
    }
    comm_.exchange(sends_, receives_);
    for (const Communicator::Message& message : receives_) merge(message.values, values);
  }
  if (has_further_rank) comm_.send({rank + members, values});
}

// In each step a rank takes in one piece while it passes on the one before.
void TreeReduction::reduce(Values values, Merge merge) {
  if (comm_.size() == 1 || values.empty()) return;
  const std::size_t pieces = (values.size() + kPiece - 1) / kPiece;
  const auto piece = [&](std::size_t k) {
    return values.subspan(k * kPiece, std::min(kPiece, values.size() - k * kPiece));
  };
  if (cube_) {
    for (std::size_t k = 0; k < pieces; ++k)
      reduce_by_doubling(piece(k), merge, static_cast<int>(cube_->members()));
    return;
  }
  for (std::size_t k = 0; k <= pieces; ++k) {
    sends_.clear();
    receives_.clear();
    if (k > 0 && up_.parent >= 0) sends_.push_back({up_.parent, piece(k - 1)});
    for (std::size_t child = 0; child < up_.children.size() && k < pieces; ++child)
      receives_.push_back({up_.children[child], inbox_[child].first(piece(k).size())});
    comm_.exchange(sends_, receives_);
    for (const Communicator::Message& message : receives_) merge(message.values, piece(k));
  }
  for (std::size_t k = 0; k <= pieces; ++k) {
    sends_.clear();
    receives_.clear();
    if (k < pieces && down_.parent >= 0) receives_.push_back({down_.parent, piece(k)});
    for (std::size_t child = 0; child < down_.children.size() && k > 0; ++child)
      sends_.push_back({down_.children[child], piece(k - 1)});
    comm_.exchange(sends_, receives_);
  }
}

// On a complete graph any two ranks may talk, and MPI's own reductions are faster for long arrays.
void TreeReduction::sum(Values values) {
  if (complete_) return comm_.sum(values);
  reduce(values, [](ConstValues other, Values sums) { vec::combine(1, sums, 1, other, sums); });
}

void TreeReduction::max(Values values) {
  if (complete_ && values.size() > 1) return comm_.max(values);
  reduce(values, [](ConstValues other, Values tops) {
    for (std::size_t k = 0; k < tops.size(); ++k) tops[k] = std::max(tops[k], other[k]);
  });
}

}  // namespace wbary
