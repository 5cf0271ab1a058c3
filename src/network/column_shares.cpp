#include "network/column_shares.h"

namespace wbary {

bool ColumnShares::suit(const HostMap& host_map, std::size_t width) {
  constexpr std::size_t kLeastShare = 1024;  // Fewer columns are not worth a message.
  constexpr std::size_t kMostPeers = 32;
  return host_map.has_one_agent_a_rank() && host_map.agents() > 1 &&
         host_map.agents() <= kMostPeers && width >= kLeastShare * host_map.agents();
}

ColumnShares::ColumnShares(const HostMap& host_map, std::size_t width)
    : host_map_(host_map),
      pieces_(host_map.local().size() * host_map.agents(), width / host_map.agents() + 1) {
  sends_.reserve(host_map.agents());
  receives_.reserve(host_map.agents());
}

Values ColumnShares::part(Values whole, std::size_t agent) const {
  const Range share = even_share(whole.size(), agent, host_map_.agents());
  return whole.subspan(share.first, share.size());
}

ConstValues ColumnShares::piece(std::size_t agent) const {
  return agent == host_map_.local()[0] ? own_ : pieces_[agent].first(own_.size());
}

void ColumnShares::trade(FunctionRef<Values(std::size_t)> outgoing,
                         FunctionRef<Values(std::size_t)> incoming) {
  sends_.clear();
  receives_.clear();
  for (std::size_t turn = 1; turn < host_map_.agents(); ++turn) {
    const std::size_t other = (host_map_.local()[0] + turn) % host_map_.agents();
    sends_.push_back({host_map_.host(other), outgoing(other)});
    receives_.push_back({host_map_.host(other), incoming(other)});
  }
  host_map_.comm().exchange(sends_, receives_);
}

void ColumnShares::operator()(Values mine, Values total, FunctionRef<void(Range)> reduce) {
  if (host_map_.local().empty()) return;
  const std::size_t agent = host_map_.local()[0];
  own_ = part(mine, agent);
  trade([&](std::size_t other) { return part(mine, other); },
        [&](std::size_t other) { return pieces_[other].first(own_.size()); });
  reduce(even_share(total.size(), agent, host_map_.agents()));
  trade([&](std::size_t /*other*/) { return part(total, agent); },
        [&](std::size_t other) { return part(total, other); });
}

}  // namespace wbary
