#include "geometry/mesh/wavefront.h"

#include <bit>

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/mesh/wavefront.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

constexpr std::size_t kSources = Wavefront::kSources;

/// Returns whether the way through `from` is shorter for any source.
HWY_INLINE bool shorten(const double* from, double length, double* to) {
  Vec gain = splat(0);
  for (std::size_t k = 0; k < kSources; k += kLanes) {
    const Vec before = load(to + k);
    const Vec after = hn::Min(before, load(from + k) + splat(length));
    gain = hn::Or(gain, hn::Xor(before, after));
    store(after, to + k);
  }
  const hn::RebindToUnsigned<Tag> bits;
  return !hn::AllTrue(bits, hn::Eq(hn::BitCast(bits, gain), hn::Zero(bits)));
}

HWY_INLINE void tell_neighbours(Wavefront& front, std::uint32_t slot) {
  for (const auto& [length, node] : front.graph.arcs(front.reached[slot])) {
    const std::uint32_t other = front.slots[node];
    if (other != Wavefront::kUnreached &&
        shorten(front.distances[slot].from.data(), length, front.distances[other].from.data()) &&
        std::exchange(front.is_pending[other], 1) == 0)
      front.pending.push_back(other);
  }
}

HWY_INLINE void reach_node(Wavefront& front, std::uint32_t node,
                           std::span<const std::uint32_t> sources) {
  const auto slot = static_cast<std::uint32_t>(front.reached.size());
  if (slot == front.distances.size()) {
    front.distances.emplace_back();
    front.is_pending.push_back(0);
  }
  double* own = front.distances[slot].from.data();
  std::fill_n(own, kSources, kInfinity);
  const double distance = front.nearest[node];
  for (std::size_t k = 0; distance == 0 && k < sources.size(); ++k)
    own[k] = sources[k] == node ? 0 : kInfinity;
  for (const auto& [length, next] : front.graph.arcs(node)) {
    if (front.slots[next] != Wavefront::kUnreached) {
      shorten(front.distances[front.slots[next]].from.data(), length, own);
    } else if (distance + length < front.nearest[next]) {
      front.heap.emplace(front.nearest[next] = distance + length, next);
    }
  }
  front.slots[node] = slot;
  front.reached.push_back(node);
  tell_neighbours(front, slot);
}

void mend(Wavefront& front) {
  for (std::size_t next = 0; next < front.pending.size();) {
    const std::uint32_t slot = front.pending[next++];
    front.is_pending[slot] = 0;
    tell_neighbours(front, slot);
  }
  front.pending.clear();
}

/// Reaches so many more nodes. All distances under the one that it returns are then final.
double advance(Wavefront& front, std::size_t count, std::span<const std::uint32_t> sources) {
  while (count > 0 && !front.heap.empty()) {
    const std::uint32_t node = front.heap.top().second;
    front.heap.pop();
    if (front.slots[node] != Wavefront::kUnreached) continue;
    reach_node(front, node, sources);
    if (--count % 32 == 0) mend(front);
  }
  mend(front);
  return front.heap.empty() ? kInfinity : front.heap.top().first;
}

/// Calls `visit(node, first source, values)` for each seen node from slot `first` on that may have
/// a value of at most `bar`.
template <class Visit>
HWY_INLINE void for_each_value(const Wavefront& front, const Wavefront::Quest& quest,
                               std::size_t first, double bar, const Visit& visit) {
  for (std::size_t slot = first; slot < quest.seen; ++slot) {
    const std::uint32_t node = front.reached[slot];
    const double potential = quest.outlook->potential[node];
    const double nearest = front.nearest[node];
    if ((front.squared ? nearest * nearest : nearest) - potential > bar || potential < kLogFloor)
      continue;
    for (std::size_t k = 0; k < kSources; k += kLanes) {
      const Vec distance = load(&front.distances[slot].from[k]);
      visit(node, k, hn::MulSub(distance, front.squared ? distance : splat(1), splat(potential)));
    }
  }
}

/// `quest.least` is at least the true one, since some distances have been mended since.
void collect(const Wavefront& front, Wavefront::Quest& quest, double reach) {
  Wavefront::BySource bars;
  for (std::size_t k = 0; k < kSources; ++k) {
    bars[k] = std::min(quest.least[k] + reach, -kLogFloor);
    quest.nodes[k].clear();
    quest.values[k].clear();
  }
  const double bar = std::ranges::max(bars);
  for_each_value(front, quest, 0, bar + 1e-12 * (std::abs(bar) + std::abs(quest.outlook->highest)),
                 [&](std::uint32_t node, std::size_t first, Vec found) WBARY_LANES {
                   unsigned near = lanes_of(hn::Le(found, load(&bars[first])));
                   double values[kLanes];
                   if (near != 0) store(found, values);
                   for (; near != 0; near &= near - 1) {
                     const auto lane = static_cast<std::size_t>(std::countr_zero(near));
                     quest.nodes[first + lane].push_back(node);
                     quest.values[first + lane].push_back(values[lane]);
                   }
                 });
  for (std::size_t k = 0; k < kSources; ++k) {
    std::vector<double>& values = quest.values[k];
    if (values.empty()) continue;
    const double least = std::ranges::min(values);
    if (std::exchange(quest.least[k], least) == least) continue;
    std::size_t kept = 0;
    for (std::size_t at = 0; at < values.size(); ++at) {
      quest.nodes[k][kept] = quest.nodes[k][at];
      values[kept] = values[at];
      kept += values[at] <= least + reach ? 1 : 0;
    }
    quest.nodes[k].resize(kept);
    values.resize(kept);
  }
}

/// Whether any path out of the reached nodes, which are all within `radius`, may lead to one that
/// matters.
bool has_hope(const Wavefront& front, const Wavefront::Quest& quest, double radius, double reach) {
  constexpr std::size_t kFewNodes = 400;  // Not worth a tangent.
  const double beyond =
      (front.squared ? radius * radius : radius) * (1 - 1e-12) - quest.outlook->highest;
  const double bar = std::ranges::max(quest.least) + reach;
  if (radius == kInfinity || beyond > bar) return false;
  if (front.reached.size() < kFewNodes || bar >= -kLogFloor) return true;
  const auto [above, below] = quest.outlook->tangents(radius);
  for (const auto& [distance, node] : front.heap.c) {
    const double first = above.offset + above.floors[node];
    const double second = below.offset + below.floors[node];
    if (distance > front.nearest[node] ||
        std::max(above.slope * distance + first, below.slope * distance + second) > bar)
      continue;
    for (const auto& [length, next] : front.graph.arcs(node)) {
      for (std::size_t k = 0; k < kSources && front.slots[next] != Wavefront::kUnreached;
           k += kLanes) {
        const Vec far = load(&front.distances[front.slots[next]].from[k]) + splat(length);
        const Vec bound = hn::Max(hn::MulAdd(far, splat(above.slope), splat(first)),
                                  hn::MulAdd(far, splat(below.slope), splat(second)));
        if (any(hn::Le(bound, load(&quest.least[k]) + splat(reach)))) return true;
      }
    }
  }
  return false;
}

void search_from(Wavefront& front, std::span<const std::uint32_t> sources,
                 std::span<Wavefront::Quest> quests, double reach) {
  for (const std::uint32_t source : sources) front.heap.emplace(front.nearest[source] = 0, source);
  while (std::ranges::any_of(quests, &Wavefront::Quest::is_open)) {
    const double radius = advance(front, 64 + front.reached.size() / 256 * 32, sources);
    for (Wavefront::Quest& quest : quests) {
      if (!quest.is_open) continue;
      const std::size_t first = std::exchange(quest.seen, front.reached.size());
      for_each_value(front, quest, first, std::ranges::max(quest.least),
                     [&](std::uint32_t /*node*/, std::size_t k, Vec found) WBARY_LANES {
                       store(hn::Min(found, load(&quest.least[k])), &quest.least[k]);
                     });
      quest.is_open = has_hope(front, quest, radius, reach);
    }
  }
  for (Wavefront::Quest& quest : quests) collect(front, quest, reach);
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(search_from);

void Wavefront::search(std::span<const std::uint32_t> sources, std::span<Quest> quests,
                       double reach) {
  HWY_DYNAMIC_DISPATCH(search_from)(*this, sources, quests, reach);
  for (const auto& [distance, node] : heap.c) nearest[node] = kInfinity;
  heap.c.clear();
  for (const std::uint32_t node : reached) {
    nearest[node] = kInfinity;
    slots[node] = kUnreached;
  }
  reached.clear();
}

}  // namespace wbary
#endif
