#include "network/packed_tree.h"

#include <array>
#include <utility>

namespace wbary {

PackedTree::PackedTree(const Wiring& wiring, std::size_t width)
    : wiring_(wiring),
      routes_(wiring.roster),
      quantizer_(wiring.bits),
      by_height_(routes_.heights()) {
  for (const std::size_t agent : wiring.roster.local())
    by_height_[routes_.height_of(agent)].push_back(agent);
  if (!routes_.is_local(0)) guest_rows_[0] = 0;
  for (std::size_t height = 0; height < routes_.heights(); ++height) {
    for (const std::size_t child : routes_.arriving(height))
      guest_rows_.try_emplace(child, guest_rows_.size());
  }
  own_ = Rows(wiring.team.size(), width);
  guests_ = Rows(guest_rows_.size(), width);
  packets_ = Rows(own_.size() + guests_.size(), quantizer_.packet_size(width));
}

void PackedTree::forget() {
  own_.clear();
  guests_.clear();
}

Values PackedTree::told(std::size_t agent) const {
  return routes_.is_local(agent) ? own_[wiring_.roster.slot(agent)]
                                 : guests_[guest_rows_.at(agent)];
}

Values PackedTree::packet(std::size_t agent) const {
  return packets_[routes_.is_local(agent) ? wiring_.roster.slot(agent)
                                          : own_.size() + guest_rows_.at(agent)];
}

void PackedTree::with_children(std::size_t agent, Term first, Term second, double factor,
                               Values out) const {
  std::array<Term, 35> terms{first};
  std::size_t count = 1;
  for (std::size_t bit = 1; agent + bit < routes_.end_of(agent); bit *= 2)
    terms[count++] = {factor, told(agent + bit).data()};
  if (second.values != nullptr) terms[count++] = second;
  mix({}, out.data(), std::span(terms).first(count), out);
}

ConstValues PackedTree::share(const Rows& signals, std::int64_t round) {
  own_.set_width(signals.width());
  guests_.set_width(signals.width());
  packets_.set_width(quantizer_.packet_size(signals.width()));
  // A saved solve holds only what each agent has told, not the copies on other ranks.
  if (!std::exchange(has_sent_, true) && round > 0) {
    for (std::size_t height = 0; height < routes_.heights(); ++height)
      routes_.ascend(height, [&](std::size_t agent) { return told(agent); });
    routes_.descend(told(0));
  }
  const Team& team = wiring_.team;
  for (std::size_t height = 0; height < routes_.heights(); ++height) {
    const std::vector<std::size_t>& agents = by_height_[height];
    parallel_for(
        static_cast<int>(team.threads()), agents.size(), [&](std::size_t k, std::size_t thread) {
          const std::size_t agent = agents[k];
          const Term own{wiring_.masses[agent], signals[wiring_.roster.slot(agent)].data()};
          with_children(agent, own, {}, 1, team.scratch(thread));
          quantizer_.encode(team.scratch(thread), told(agent), packet(agent));
        });
    routes_.ascend(height, [&](std::size_t agent) { return packet(agent); });
    for (const std::size_t child : routes_.arriving(height))
      quantizer_.apply(packet(child).data(), told(child));
  }
  routes_.descend(packet(0));
  if (team.size() > 0 && !routes_.is_local(0)) quantizer_.apply(packet(0).data(), told(0));
  return told(0);
}

void PackedTree::direction(std::size_t slot, Values out) const {
  const double inverse = 1 / wiring_.mass(slot);
  with_children(wiring_.roster.local()[slot], {-inverse, own_[slot].data()}, {1, told(0).data()},
                inverse, out);
}

}  // namespace wbary
