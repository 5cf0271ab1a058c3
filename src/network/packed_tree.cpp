#include "network/packed_tree.h"

#include <algorithm>
#include <array>
#include <utility>

namespace wbary {

TreeRoutes::TreeRoutes(const HostMap& host_map)
    : host_map_(host_map),
      leaving_(std::bit_width(host_map.agents() - 1) + 1),
      arriving_(leaving_.size()) {
  std::size_t crossings = 0;
  for (const std::size_t agent : host_map.local()) {
    if (agent > 0 && !is_local(parent_of(agent))) leaving_[height_of(agent)].push_back(agent);
    for (std::size_t bit = 1; agent + bit < end_of(agent); bit *= 2) {
      if (!is_local(agent + bit)) arriving_[height_of(agent + bit)].push_back(agent + bit);
    }
  }
  // A rank gets the total once, through its agent nearest the root. That agent's parent is nearer
  // still, so no ranks wait for each other, and the total passes through at most log m of them.
  const std::size_t none = host_map.agents();
  std::vector<std::size_t> gates(static_cast<std::size_t>(host_map.comm().size()), none);
  for (std::size_t agent = 0; agent < host_map.agents(); ++agent) {
    std::size_t& gate = gates[host_map.host(agent)];
    if (gate == none || std::popcount(agent) < std::popcount(gate)) gate = agent;
  }
  if (const std::size_t gate = gates[host_map.comm().rank()]; gate > 0 && gate != none)
    provider_ = host_map.host(parent_of(gate));
  for (std::size_t height = heights(); height-- > 0;) {
    crossings += leaving_[height].size() + arriving_[height].size();
    for (const std::size_t child : arriving_[height]) {
      if (gates[host_map.host(child)] == child) dependants_.push_back(host_map.host(child));
    }
  }
  sends_.reserve(crossings);
  receives_.reserve(crossings);
}

void TreeRoutes::ascend(std::size_t height, FunctionRef<Values(std::size_t)> vector_of) {
  sends_.clear();
  receives_.clear();
  for (const std::size_t agent : leaving_[height])
    sends_.push_back({host_map_.host(parent_of(agent)), vector_of(agent)});
  for (const std::size_t agent : arriving_[height])
    receives_.push_back({host_map_.host(agent), vector_of(agent)});
  host_map_.comm().exchange(sends_, receives_);
}

void TreeRoutes::descend(Values total) {
  if (provider_ >= 0) host_map_.comm().receive({provider_, total});
  sends_.clear();
  for (const int rank : dependants_) sends_.push_back({rank, total});
  host_map_.comm().exchange(sends_, {});
}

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
