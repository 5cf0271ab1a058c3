#include "transport/exact/simplex.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace wbary::exact {
namespace {

constexpr Node kNone = std::numeric_limits<Node>::max();

}  // namespace

Simplex::Simplex(std::size_t targets, const Flows& plan, FunctionRef<Cost(Node, Node)> cost,
                 std::span<const Cost> f)
    : sources_(static_cast<Node>(f.size())),
      place_(sources_ + targets + 1, kNone),
      links_(place_.size()),
      next_(place_.size()),
      previous_(place_.size()),
      prices_(place_.size()) {
  const auto nodes = static_cast<Node>(place_.size());
  std::vector<Node> ends(nodes + 1);  // Of each label's run in `incident`.
  for (const Flow& flow : plan) {
    ++ends[flow.from + 1];
    ++ends[sources_ + flow.to + 1];
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<Node> incident(2 * plan.size());
  for (Node k = 0; k < plan.size(); ++k)
    incident[ends[plan[k].from]++] = incident[ends[sources_ + plan[k].to]++] = k;

  links_[0].label = nodes - 1;
  place_.back() = 0;
  Node count = 1;
  std::vector<std::pair<Link, Price>> pending;
  for (Node start = 0; start < sources_; ++start) {
    if (place_[start] == kNone)
      pending.push_back({{.label = start}, -static_cast<Price>(f[start])});
    while (!pending.empty()) {
      const Node node = count++;
      std::tie(links_[node], prices_[node]) = pending.back();
      pending.pop_back();
      const Node label = links_[node].label;
      place_[label] = node;
      for (Node k = label == 0 ? 0 : ends[label - 1]; k < ends[label]; ++k) {
        const Flow& flow = plan[incident[k]];
        const Node other = label < sources_ ? sources_ + flow.to : flow.from;
        if (place_[other] != kNone) continue;
        const auto step = static_cast<Price>(cost(flow.from, flow.to));
        pending.push_back({{.parent = node, .label = other, .flow = flow.amount},
                           label < sources_ ? prices_[node] + step : prices_[node] - step});
      }
    }
  }
  for (Node node = nodes; node-- > 0;) {
    links_[node].last = node + links_[node].size - 1;
    if (node > 0) links_[links_[node].parent].size += links_[node].size;
    join(node, (node + 1) % nodes);
  }
}

Flows Simplex::plan() const {
  Flows flows;
  flows.reserve(links_.size());
  for (const Link& link : links_) {
    if (link.flow == 0) continue;
    const Node other = links_[link.parent].label;
    flows.push_back(
        {std::min(link.label, other), std::max(link.label, other) - sources_, link.flow});
  }
  return flows;
}

void Simplex::keep_best(std::size_t count) {
  if (arcs_.size() <= count) return;
  std::vector<Cost> sample;
  for (std::size_t k = 0; k < arcs_.size(); k += 1 + arcs_.size() / 1000)
    sample.push_back(reduced(arcs_[k]));
  std::ranges::sort(sample);
  const Cost bar = sample[sample.size() * count / arcs_.size()];
  std::erase_if(arcs_, [&](const Arc& arc) { return reduced(arc) > bar; });
  // Many may tie. The newest stay.
  if (arcs_.size() > count + count / 4)
    arcs_.erase(arcs_.begin(), arcs_.end() - static_cast<std::ptrdiff_t>(count));
}

bool Simplex::improve(double effort) {
  for (const double limit = work_ + effort; work_ < limit;) {
    const Arc* arc = find_entering();
    if (arc == nullptr) return true;
    pivot(*arc);
    if (jumps_ > static_cast<double>(arcs_.size() + 8 * links_.size())) renumber();
  }
  return false;
}

/// The best arc of the next block that has any which improves the plan.
const Simplex::Arc* Simplex::find_entering() {
  const auto block =
      std::max(least_block_,
               static_cast<std::size_t>(16 + 0.1 * std::sqrt(static_cast<double>(arcs_.size()))));
  const Arc* best = nullptr;
  Cost least = 0;
  for (std::size_t seen = 0; best == nullptr && seen < arcs_.size();) {
    if (cursor_ >= arcs_.size()) cursor_ = 0;
    const std::size_t count = std::min(block, arcs_.size() - cursor_);
    for (const Arc& arc : std::span(arcs_).subspan(cursor_, count)) {
      const Cost cost = reduced(arc);
      best = cost < least ? &arc : best;
      least = std::min(least, cost);
    }
    cursor_ += count;
    seen += count;
    work_ += static_cast<double>(count);
  }
  return best;
}

void Simplex::pivot(const Arc& arc) {
  // Flow goes down the tree to the arc's source, and up from its target. It so shrinks above the
  // sources of the first path and the targets of the second. Of those that run dry, the last
  // leaves.
  auto& [down, up] = paths_;
  down.clear();
  up.clear();
  Amount least[2]{std::numeric_limits<Amount>::max(), std::numeric_limits<Amount>::max()};
  std::size_t length[2]{};
  for (Node u = arc.from, v = arc.to; u != v;) {
    if (links_[u].size < links_[v].size) {
      down.push_back(u);
      if (down.size() % 2 == 1 && links_[u].flow < least[0]) {
        least[0] = links_[u].flow;
        length[0] = down.size();
      }
      u = links_[u].parent;
    } else {
      up.push_back(v);
      if (up.size() % 2 == 1 && links_[v].flow <= least[1]) {
        least[1] = links_[v].flow;
        length[1] = up.size();
      }
      v = links_[v].parent;
    }
  }
  const std::size_t side = least[1] <= least[0] ? 1 : 0;
  const Amount amount = least[side];
  const std::span<const Node> stem(paths_[side].data(), length[side]);
  const Node moved = links_[stem.back()].size;
  for (const std::vector<Node>& path : paths_) {
    for (std::size_t k = 0; k < path.size() && amount > 0; ++k)
      links_[path[k]].flow += k % 2 == 0 ? -amount : amount;
  }
  for (const Node node : std::span(paths_[side]).subspan(stem.size())) links_[node].size -= moved;
  for (const Node node : paths_[1 - side]) links_[node].size += moved;
  work_ += 4 * static_cast<double>(down.size() + up.size());

  const auto change = static_cast<Price>(reduced(arc));
  rehang(stem, side == 0 ? arc.to : arc.from, amount);
  shift(stem[0], side == 0 ? -change : change);
}

/// Cuts off the subtree of the stem's last node, and hangs it from `parent` by the first.
void Simplex::rehang(std::span<const Node> stem, Node parent, Amount flow) {
  // Its new preorder is these runs of the old one.
  runs_.assign(1, {stem[0], links_[stem[0]].last});
  for (std::size_t k = 1; k < stem.size(); ++k) {
    const Node inner_last = links_[stem[k - 1]].last;
    runs_.emplace_back(stem[k], previous_[stem[k - 1]]);
    if (links_[stem[k]].last != inner_last)
      runs_.emplace_back(next_[inner_last], links_[stem[k]].last);
  }
  const auto end_with = [&](Node from, Node old_last, Node new_last) {
    for (Node node = from; links_[node].last == old_last; node = links_[node].parent) {
      links_[node].last = new_last;
      if (node == 0) break;
    }
  };
  const Link top = links_[stem.back()];
  end_with(top.parent, top.last, previous_[stem.back()]);
  join(previous_[stem.back()], next_[top.last]);

  const Node after = next_[parent];
  Node tail = parent;
  for (const auto& [first, last] : runs_) {
    join(tail, first);
    tail = last;
  }
  join(tail, after);
  end_with(parent, parent, tail);

  Node below = 0;
  for (const Node node : stem) {
    Link& link = links_[node];
    link.parent = std::exchange(parent, node);
    link.size = top.size - std::exchange(below, link.size);
    link.last = tail;
    std::swap(link.flow, flow);
  }
}

/// Changes the prices of a subtree or, the other way, of the rest, if that is smaller.
void Simplex::shift(Node top, Price change) {
  const bool inside = 2 * static_cast<std::size_t>(links_[top].size) <= links_.size();
  std::size_t count = inside ? links_[top].size : links_.size() - links_[top].size;
  if (!inside) change = -change;
  work_ += static_cast<double>(count);
  Price* const prices = prices_.data();
  const Node* const next = next_.data();
  std::size_t jumps = 0;
  // Within a run of consecutive nodes, no load has to wait for the one before.
  for (Node node = inside ? top : next[links_[top].last]; count > 0; ++jumps) {
    do {
      prices[node++] += change;
    } while (--count > 0 && next[node - 1] == node);
    node = next[node - 1];
  }
  jumps_ += static_cast<double>(jumps - 1);
}

/// Puts the nodes in preorder, so that subtrees are contiguous again.
void Simplex::renumber() {
  const auto nodes = static_cast<Node>(links_.size());
  std::vector<Node>& moved = previous_;
  for (Node node = 0, count = 0; count < nodes; node = next_[node]) moved[node] = count++;
  std::vector<Link> links(nodes);
  std::vector<Price> prices(nodes);
  for (Node node = 0; node < nodes; ++node) {
    Link& link = links[moved[node]] = links_[node];
    link.parent = moved[link.parent];
    link.last = moved[link.last];
    prices[moved[node]] = prices_[node];
    place_[link.label] = moved[node];
  }
  for (Arc& arc : arcs_) arc = {moved[arc.from], moved[arc.to], arc.cost};
  links_ = std::move(links);
  prices_ = std::move(prices);
  for (Node node = 0; node < nodes; ++node) join(node, (node + 1) % nodes);
  jumps_ = 0;
}

}  // namespace wbary::exact
