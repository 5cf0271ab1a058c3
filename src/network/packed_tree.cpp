#include "network/packed_tree.h"

#include <array>
#include <utility>

namespace wbary {

PackedTree::PackedTree(const MixingGraph& mixing_graph, std::size_t width)
    : mixing_graph_(mixing_graph),
      routes_(mixing_graph.host_map),
      quantizer_(mixing_graph.bits, mixing_graph.logarithmic_levels),
      by_height_(routes_.heights()) {
  for (const std::size_t agent : mixing_graph.host_map.local())
    by_height_[routes_.height_of(agent)].push_back(agent);
  if (!routes_.is_local(0)) remote_rows_[0] = 0;
  for (std::size_t height = 0; height < routes_.heights(); ++height) {
    for (const std::size_t child : routes_.arriving(height))
      remote_rows_.try_emplace(child, remote_rows_.size());
  }
  own_ = Rows(mixing_graph.local.size(), width);
  remotes_ = Rows(remote_rows_.size(), width);
  // The agents' own scratch serves, unless the signals are wider than their vectors.
  if (width > mixing_graph.local.width()) sums_ = Rows(mixing_graph.local.threads(), width);
  packets_ = Rows(own_.size() + remotes_.size(), quantizer_.packet_size(width));
}

void PackedTree::forget() {
  own_.clear();
  remotes_.clear();
}

Values PackedTree::last_sent(std::size_t agent) const {
  return routes_.is_local(agent) ? own_[mixing_graph_.host_map.slot(agent)]
                                 : remotes_[remote_rows_.at(agent)];
}

Values PackedTree::packet(std::size_t agent) const {
  return packets_[routes_.is_local(agent) ? mixing_graph_.host_map.slot(agent)
                                          : own_.size() + remote_rows_.at(agent)];
}

void PackedTree::with_children(std::size_t agent, Term first, Term second, double factor,
                               Values out) const {
  std::array<Term, 35> terms{first};
  std::size_t count = 1;
  for (std::size_t bit = 1; agent + bit < routes_.end_of(agent); bit *= 2)
    terms[count++] = {factor, last_sent(agent + bit).data()};
  if (second.values != nullptr) terms[count++] = second;
  mix({}, out.data(), std::span(terms).first(count), out);
}

ConstValues PackedTree::share(const Rows& signals, std::int64_t round) {
  own_.set_width(signals.width());
  remotes_.set_width(signals.width());
  packets_.set_width(quantizer_.packet_size(signals.width()));
  // A saved solve holds only what each agent last sent, not the copies on other ranks.
  if (!std::exchange(has_sent_, true) && round > 0) {
    for (std::size_t height = 0; height < routes_.heights(); ++height)
      routes_.ascend(height, [&](std::size_t agent) { return last_sent(agent); });
    routes_.descend(last_sent(0));
  }
  const LocalAgents& local = mixing_graph_.local;
  for (std::size_t height = 0; height < routes_.heights(); ++height) {
    const std::vector<std::size_t>& agents = by_height_[height];
    parallel_for(static_cast<int>(local.threads()), agents.size(),
                 [&](std::size_t k, std::size_t thread) {
                   const std::size_t agent = agents[k];
                   const Term own{mixing_graph_.masses[agent],
                                  signals[mixing_graph_.host_map.slot(agent)].data()};
                   const Values sum = sums_.size() > 0 ? sums_[thread] : local.scratch(thread);
                   with_children(agent, own, {}, 1, sum);
                   quantizer_.encode(sum, last_sent(agent), packet(agent));
                 });
    routes_.ascend(height, [&](std::size_t agent) { return packet(agent); });
    for (const std::size_t child : routes_.arriving(height))
      quantizer_.apply(packet(child).data(), last_sent(child));
  }
  routes_.descend(packet(0));
  if (local.size() > 0 && !routes_.is_local(0)) quantizer_.apply(packet(0).data(), last_sent(0));
  return last_sent(0);
}

void PackedTree::direction(std::size_t slot, Values out) const {
  const double inverse = 1 / mixing_graph_.mass(slot);
  with_children(mixing_graph_.host_map.local()[slot], {-inverse, own_[slot].data()},
                {1, last_sent(0).data()}, inverse, out);
}

}  // namespace wbary
