#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/buffer.h"
#include "base/random.h"
#include "network/rank_layout.h"
#include "wbary/network/graph.h"

namespace wbary {

/// Which edges work in one round. Both ends of an edge find the same answer without a message.
class LinkState {
 public:
  LinkState(double failure, std::uint64_t seed, std::int64_t round)
      : failure_(failure), random_(seed, Stream::kLinks, static_cast<std::uint64_t>(round)) {}

  bool up(std::size_t edge) const { return failure_ == 0 || random_.uniform_at(edge) >= failure_; }

 private:
  double failure_;
  Random random_;
};

/// Brings each local agent the vectors of its graph neighbours. A vector crosses to another rank
/// once, however many neighbours it has there, and only while one of those edges is up.
class Exchange {
 public:
  struct Link {
    std::size_t edge;  ///< Its index in the graph.
    std::size_t
        row;  ///< The neighbour's slot or, past the slots, its place among the remote agents.
  };

  Exchange(const Graph& graph, const HostMap& host_map, std::size_t width);

  /// The links into an agent, in ascending order of the neighbours' numbers, wherever they are
  /// hosted.
  std::span<const Link> links(std::size_t slot) const { return links_[slot]; }
  /// The local agents' rows and then the remote ones'.
  std::size_t rows() const { return vectors_.size(); }

  /// Sends and receives one vector an agent. `rows` must stay as it is while `vector` is used,
  /// and be no wider than the exchange was made for. Remote agents' vectors are there after
  /// `finish`.
  void start(const Rows& rows, const LinkState& state);
  void finish() const { comm_.finish(); }
  const double* vector(std::size_t row) const { return vectors_[row]; }

 private:
  /// An agent whose vector crosses to or from a peer, and the edges that it travels on.
  struct Traveller {
    std::size_t row;
    std::vector<std::size_t> edges;
  };
  struct Peer {
    int rank;
    std::vector<Traveller> outgoing;
    std::vector<Traveller> incoming;
  };

  /// Long vectors go as they lie; short ones are packed into one message a peer.
  static constexpr std::size_t kLongestPacked = 4095;
  bool packs() const { return width_ <= kLongestPacked; }
  void post(std::vector<Communicator::Message>& messages, int peer, Values values) const;

  const Communicator& comm_;
  std::size_t width_;
  std::vector<std::vector<Link>> links_;
  std::vector<Peer> peers_;
  std::vector<const double*> vectors_;
  Buffer outbox_;
  Buffer inbox_;
  std::vector<Communicator::Message> sends_;
  std::vector<Communicator::Message> receives_;
};

}  // namespace wbary
