#include "transport/exact/hierarchy.h"

#include <algorithm>
#include <numeric>

namespace wbary::exact {
namespace {

Node& node_at(Flow& flow, End end) { return end == kFrom ? flow.from : flow.to; }

/// Sorts flows by their node at one end. Returns where each node's run ends.
std::vector<std::size_t> group(Flows& plan, End end, std::size_t nodes) {
  std::vector<std::size_t> ends(nodes + 1);
  for (Flow& flow : plan) ++ends[node_at(flow, end) + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  Flows sorted(plan.size());
  for (Flow& flow : plan) sorted[ends[node_at(flow, end)]++] = flow;
  plan = std::move(sorted);
  ends.pop_back();
  return ends;
}

/// Hands a node's flows to its parts in turn, by the north-west corner rule.
template <class Part>
void deal(std::span<const Flow> flows, End end, const Part& part, Flows& out) {
  std::size_t next = 0;
  std::pair<Node, Amount> room{};
  for (Flow flow : flows) {
    for (Amount left = flow.amount; left > 0; left -= flow.amount) {
      if (room.second == 0) room = part(next++);
      node_at(flow, end) = room.first;
      flow.amount = std::min(left, room.second);
      room.second -= flow.amount;
      out.push_back(flow);
    }
  }
}

}  // namespace

void Hierarchy::set_nodes(End end, const Side& side, std::vector<Node> members,
                          std::vector<Node> starts) {
  std::vector<Amount> amounts(starts.size() - 1);
  for (std::size_t node = 0; node < amounts.size(); ++node) {
    for (Node k = starts[node]; k < starts[node + 1]; ++k)
      amounts[node] += side.amounts[members[k]];
  }
  Nodes& nodes = nodes_[end] = {std::move(members), std::move(starts), {std::move(amounts)}};
  while (nodes.amounts.back().size() > 1) {
    const std::vector<Amount>& fine = nodes.amounts.back();
    std::vector<Amount> coarse((fine.size() + 1) / 2);
    for (std::size_t node = 0; node < fine.size(); ++node) coarse[node / 2] += fine[node];
    nodes.amounts.push_back(std::move(coarse));
  }
}

std::vector<Levels> Hierarchy::all_levels() const {
  // Up to 2^5 nodes at each end are solved at once.
  constexpr std::size_t kFirstDepth = 5;
  const Levels top = this->top();
  if (is_small()) return {top, Levels{}};
  const std::size_t depth = std::max(top[kFrom], top[kTo]);
  std::vector<Levels> all{top};
  for (std::size_t level = depth - std::min(depth, kFirstDepth) + 1; level-- > 0;)
    all.push_back(
        {level - std::min(level, depth - top[kFrom]), level - std::min(level, depth - top[kTo])});
  return all;
}

double Hierarchy::price(Levels levels, const Potentials& potentials, CandidateArcs& candidates) {
  for (const End end : {kFrom, kTo}) {
    candidates.least[end].resize(size(end, levels[end]));
    candidates.partners[end].resize(size(end, levels[end]) * candidates.length);
  }
  return find_candidates(levels, potentials, candidates);
}

Flows Hierarchy::lift(Flows plan, Levels from, Levels to) const {
  while (from != to) {
    const End end = from[kFrom] - to[kFrom] >= from[kTo] - to[kTo] ? kFrom : kTo;
    --from[end];
    plan = split(std::move(plan), end, from);
  }
  return plan;
}

// The first half of a node takes the flows that favour it most, which is optimal while the other
// ends stay as they are.
Flows Hierarchy::split(Flows plan, End end, Levels finer) const {
  const std::vector<Amount>& parts = amounts(end, finer[end]);
  const std::vector<std::size_t> ends = group(plan, end, (parts.size() + 1) / 2);
  Flows out;
  out.reserve(plan.size() + ends.size());
  std::vector<std::pair<double, Flow>> ranked;
  for (Node node = 0; node < ends.size(); ++node) {
    const std::size_t first = node == 0 ? 0 : ends[node - 1];
    const std::span<Flow> flows(plan.data() + first, ends[node] - first);
    const auto cost_from = [&](Flow flow, Node half) {
      node_at(flow, end) = 2 * node + half;
      return cost(finer, flow.from, flow.to);
    };
    if (flows.size() > 1 && 2 * node + 1 < parts.size()) {
      ranked.clear();
      for (const Flow& flow : flows)
        ranked.emplace_back(cost_from(flow, 0) - cost_from(flow, 1), flow);
      std::ranges::sort(ranked, {}, &std::pair<double, Flow>::first);
      std::ranges::transform(ranked, flows.begin(), &std::pair<double, Flow>::second);
    }
    const auto half = [&](std::size_t k) {
      return std::pair{2 * node + static_cast<Node>(k), parts[2 * std::size_t{node} + k]};
    };
    deal(flows, end, half, out);
  }
  return out;
}

Flows Hierarchy::unmerge(Flows plan, const Sides& sides) const {
  for (const End end : {kTo, kFrom}) {
    const Nodes& nodes = nodes_[end];
    const Side& side = end == kFrom ? sides.from : sides.to;
    const std::vector<std::size_t> ends = group(plan, end, size(end, 0));
    Flows out;
    out.reserve(plan.size());
    for (Node node = 0; node < ends.size(); ++node) {
      const std::size_t first = node == 0 ? 0 : ends[node - 1];
      const auto entry = [&](std::size_t k) {
        const Node member = nodes.members[nodes.starts[node] + k];
        return std::pair{member, side.amounts[member]};
      };
      deal({plan.data() + first, ends[node] - first}, end, entry, out);
    }
    plan = std::move(out);
  }
  return plan;
}

}  // namespace wbary::exact
