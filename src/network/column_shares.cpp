#include "network/column_shares.h"

namespace wbary {

bool ColumnShares::suit(const Roster& roster, std::size_t width) {
  constexpr std::size_t kLeastShare = 1024;  // Fewer columns are not worth a message.
  for (std::size_t agent = 0; agent < roster.agents(); ++agent) {
    if (roster.slot(agent) > 0) return false;
  }
  return roster.agents() > 1 && width >= kLeastShare * roster.agents();
}

ColumnShares::ColumnShares(const Roster& roster, std::size_t width)
    : roster_(roster),
      pieces_(roster.local().size() * roster.agents(), width / roster.agents() + 1) {
  sends_.reserve(roster.agents());
  receives_.reserve(roster.agents());
}

Values ColumnShares::part(Values whole, std::size_t agent) const {
  const Range share = even_share(whole.size(), agent, roster_.agents());
  return whole.subspan(share.first, share.size());
}

ConstValues ColumnShares::piece(std::size_t agent) const {
  return agent == roster_.local()[0] ? own_ : pieces_[agent].first(own_.size());
}

void ColumnShares::trade(FunctionRef<Values(std::size_t)> outgoing,
                         FunctionRef<Values(std::size_t)> incoming) {
  sends_.clear();
  receives_.clear();
  for (std::size_t turn = 1; turn < roster_.agents(); ++turn) {
    const std::size_t other = (roster_.local()[0] + turn) % roster_.agents();
    sends_.push_back({roster_.host(other), outgoing(other)});
    receives_.push_back({roster_.host(other), incoming(other)});
  }
  roster_.comm().exchange(sends_, receives_);
}

void ColumnShares::operator()(Values mine, Values total, FunctionRef<void(Range)> reduce) {
  if (roster_.local().empty()) return;
  const std::size_t agent = roster_.local()[0];
  own_ = part(mine, agent);
  trade([&](std::size_t other) { return part(mine, other); },
        [&](std::size_t other) { return pieces_[other].first(own_.size()); });
  reduce(even_share(total.size(), agent, roster_.agents()));
  trade([&](std::size_t /*other*/) { return part(total, agent); },
        [&](std::size_t other) { return part(total, other); });
}

}  // namespace wbary
