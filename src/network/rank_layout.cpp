#include "network/rank_layout.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/refuse.h"

namespace wbary {

HostMap::HostMap(Communicator comm, std::vector<int> hosts)
    : comm_(std::move(comm)), hosts_(std::move(hosts)) {
  std::vector<std::size_t> counts(comm_.size());
  for (std::size_t agent = 0; agent < hosts_.size(); ++agent) {
    const int rank = hosts_[agent];
    if (rank < 0 || rank >= comm_.size())
      refuse("agent {} is placed on rank {} of {}", agent, rank, comm_.size());
    slots_.push_back(counts[rank]++);
    if (rank == comm_.rank()) local_.push_back(agent);
  }
}

namespace {

class SharedAgent final : public AgentRanks {
 public:
  SharedAgent(Communicator comm, int holders) : comm_(std::move(comm)), holders_(holders) {
    sends_.reserve(size());
    receives_.reserve(size());
  }

  std::size_t rank() const override { return static_cast<std::size_t>(comm_.rank()); }
  std::size_t size() const override { return static_cast<std::size_t>(comm_.size()); }
  std::size_t holders() const override { return static_cast<std::size_t>(holders_); }
  void sum(Values values) const override { comm_.sum(values); }
  void max(Values values) const override { comm_.max(values); }

  void exchange(Values out, std::span<const std::size_t> sent, Values in,
                std::span<const std::size_t> received) const override {
    const auto cut = [&](Values all, std::span<const std::size_t> lengths, Messages& messages) {
      messages.clear();
      for (int peer = 0; peer < comm_.size(); ++peer) {
        messages.push_back({peer, all.first(lengths[peer])});
        all = all.subspan(lengths[peer]);
      }
      // Each rank begins with the next one, so that they do not all send to the same at once.
      std::ranges::rotate(messages, messages.begin() + comm_.rank());
    };
    cut(out, sent, sends_);
    cut(in, received, receives_);
    comm_.start(std::span(sends_).subspan(1), std::span(receives_).subspan(1));
    copy_values(sends_[0].values, receives_[0].values);
    comm_.finish();
  }

 private:
  using Messages = std::vector<Communicator::Message>;

  Communicator comm_;
  int holders_;
  mutable Messages sends_, receives_;
};

}  // namespace

RankLayout::RankLayout(const Communicator& world, std::vector<int> hosts)
    : world_(world),
      hosts_(hosts),
      same_part_(world, std::move(hosts)),
      local_(same_part_.local()),
      agent_ranks_(std::make_shared<AgentRanks>()) {}

RankLayout RankLayout::split(const Communicator& world, std::vector<int> sizes, int holders) {
  std::vector<int> hosts(sizes.size());
  std::exclusive_scan(sizes.begin(), sizes.end(), hosts.begin(), 0);
  RankLayout rank_layout(world, hosts);
  const auto agent =
      static_cast<std::size_t>(std::ranges::upper_bound(hosts, world.rank()) - hosts.begin() - 1);
  const int place = world.rank() - hosts[agent];
  const bool serves = place < sizes[agent];
  const Communicator agent_ranks = world.split(static_cast<int>(serves ? agent : sizes.size()));
  const Communicator same_part = world.split(std::min(place, holders));
  std::vector<int> in_lane(sizes.size());
  if (place < holders) std::iota(in_lane.begin(), in_lane.end(), 0);
  rank_layout.same_part_ =
      HostMap(place < holders ? same_part : Communicator(), std::move(in_lane));
  rank_layout.sizes_ = std::move(sizes);
  if (serves) {
    rank_layout.local_ = {agent};
    rank_layout.agent_ranks_ = std::make_shared<SharedAgent>(agent_ranks, holders);
  }
  return rank_layout;
}

std::vector<double> RankLayout::gather(ConstValues by_slot) const {
  std::vector<double> all(hosts_.size());
  for (std::size_t slot = 0; slot < by_slot.size() && agent_ranks_->rank() == 0; ++slot)
    all[local_[slot]] = by_slot[slot];
  world_.sum(all);
  return all;
}

}  // namespace wbary
