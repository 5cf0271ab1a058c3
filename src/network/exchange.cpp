#include "network/exchange.h"

#include <algorithm>
#include <map>
#include <utility>

namespace wbary {

Exchange::Exchange(const Graph& graph, const HostMap& host_map, std::size_t width)
    : comm_(host_map.comm()), width_(width), links_(host_map.local().size()) {
  // By peer, then by agent: both sides thus list the travellers in the same order.
  std::map<int, std::map<std::size_t, Traveller>> outgoing;
  std::map<int, std::map<std::size_t, Traveller>> incoming;
  std::size_t rows = links_.size();
  for (std::size_t edge = 0; edge < graph.edges().size(); ++edge) {
    const auto [a, b] = graph.edges()[edge];
    for (const auto& [from, to] : {std::pair(a, b), std::pair(b, a)}) {
      const int sender = host_map.host(from);
      const int receiver = host_map.host(to);
      std::size_t row = host_map.slot(from);
      if (sender == comm_.rank() && receiver != sender)
        outgoing[receiver]
            .try_emplace(from, Traveller{row, {}})
            .first->second.edges.push_back(edge);
      if (receiver == comm_.rank() && receiver != sender) {
        const auto [remote, fresh] = incoming[sender].try_emplace(from, Traveller{rows, {}});
        remote->second.edges.push_back(edge);
        outgoing.try_emplace(sender);
        rows += fresh ? 1 : 0;
        row = remote->second.row;
      }
      if (receiver == comm_.rank()) links_[host_map.slot(to)].push_back({edge, row});
      if (graph.is_directed()) break;
    }
  }
  std::size_t departures = 0;
  for (auto& [rank, travellers] : outgoing) {
    Peer& peer = peers_.emplace_back(Peer{rank, {}, {}});
    for (auto& entry : travellers) peer.outgoing.push_back(std::move(entry.second));
    for (auto& entry : incoming[rank]) peer.incoming.push_back(std::move(entry.second));
    departures += travellers.size();
  }
  vectors_.resize(rows);
  inbox_ = Buffer((rows - links_.size()) * width);
  outbox_ = Buffer(departures * std::min(width, kLongestPacked));
  sends_.reserve(departures);
  receives_.reserve(rows - links_.size());
}

void Exchange::post(std::vector<Communicator::Message>& messages, int peer, Values values) const {
  if (packs() && !messages.empty() && messages.back().peer == peer) {
    messages.back().values = {messages.back().values.data(),
                              messages.back().values.size() + width_};
  } else {
    messages.push_back({peer, values});
  }
}

void Exchange::start(const Rows& rows, const LinkState& state) {
  width_ = rows.width();
  for (std::size_t slot = 0; slot < links_.size(); ++slot) vectors_[slot] = rows[slot].data();
  const auto travels = [&](const Traveller& traveller) {
    return std::ranges::any_of(traveller.edges, [&](std::size_t edge) { return state.up(edge); });
  };
  sends_.clear();
  receives_.clear();
  double* out = outbox_.data();
  double* in = inbox_.data();
  for (const Peer& peer : peers_) {
    for (const Traveller& traveller : peer.outgoing) {
      if (!travels(traveller)) continue;
      post(sends_, peer.rank, packs() ? Values(out, width_) : rows[traveller.row]);
      if (packs()) out = std::ranges::copy(rows[traveller.row], out).out;
    }
    for (const Traveller& traveller : peer.incoming) {
      if (!travels(traveller)) continue;
      post(receives_, peer.rank, {in, width_});
      vectors_[traveller.row] = in;
      in += width_;
    }
  }
  comm_.start(sends_, receives_);
}

}  // namespace wbary
