#include "network/reducer.h"

#include <algorithm>
#include <cmath>

#include "base/logs.h"
#include "base/vector_ops.h"

namespace wbary {
namespace {

constexpr int kUnreached = -2;
/// A long vector travels in pieces of this many values, so that all levels of the tree are busy.
constexpr std::size_t kPiece = 8192;

std::size_t count_pieces(Values values) { return (values.size() + kPiece - 1) / kPiece; }

Values piece_of(Values values, std::size_t k) {
  return values.subspan(k * kPiece, std::min(kPiece, values.size() - k * kPiece));
}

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

Reducer::Reducer(const Graph& graph, std::span<const int> hosts, const Communicator& comm)
    : comm_(comm), uses_collectives_(graph.allows_collectives() || comm.size() == 1) {
  if (uses_collectives_) return;
  up_ = links_of(graph, hosts, true);
  down_ = graph.is_directed() ? links_of(graph, hosts, false) : up_;
  inbox_ = Rows(up_.children.size(), kPiece);
  sends_.reserve(down_.children.size() + 1);
  receives_.reserve(up_.children.size() + 1);
}

Reducer::Links Reducer::links_of(const Graph& graph, std::span<const int> hosts,
                                 bool inwards) const {
  std::vector<int> parents(static_cast<std::size_t>(comm_.size()), kUnreached);
  parents[hosts[0]] = -1;
  span_hosts(graph, hosts, inwards, parents);

  std::vector<bool> hosting(parents.size());
  for (const int rank : hosts) hosting[rank] = true;
  std::vector<int> group{hosts[0]};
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

void Reducer::reduce(Values values, std::size_t summed) {
  std::ranges::replace_if(
      values.subspan(summed), [](double value) { return std::isnan(value); }, kInfinity);
  if (uses_collectives_) {
    comm_.sum(values.first(summed));
    comm_.max(values.subspan(summed));
  } else {
    gather_upwards(values, summed);
    pass_downwards(values);
  }
}

// In each step a rank takes in one piece while it passes on the one before.
void Reducer::gather_upwards(Values values, std::size_t summed) {
  const std::size_t pieces = count_pieces(values);
  for (std::size_t k = 0; k <= pieces; ++k) {
    sends_.clear();
    receives_.clear();
    if (k > 0 && up_.parent >= 0) sends_.push_back({up_.parent, piece_of(values, k - 1)});
    for (std::size_t child = 0; child < up_.children.size() && k < pieces; ++child)
      receives_.push_back({up_.children[child], inbox_[child].first(piece_of(values, k).size())});
    comm_.exchange(sends_, receives_);

    for (const Communicator::Message& message : receives_) {
      const Values own = piece_of(values, k);
      const std::size_t sums = std::min(own.size(), summed - std::min(summed, k * kPiece));
      vec::combine(1, own.first(sums), 1, message.values, own);
      for (std::size_t j = sums; j < own.size(); ++j) own[j] = std::max(own[j], message.values[j]);
    }
  }
}

void Reducer::pass_downwards(Values values) {
  const std::size_t pieces = count_pieces(values);
  for (std::size_t k = 0; k <= pieces; ++k) {
    sends_.clear();
    receives_.clear();
    if (k < pieces && down_.parent >= 0) receives_.push_back({down_.parent, piece_of(values, k)});
    for (std::size_t child = 0; child < down_.children.size() && k > 0; ++child)
      sends_.push_back({down_.children[child], piece_of(values, k - 1)});
    comm_.exchange(sends_, receives_);
  }
}

}  // namespace wbary
