#include "geometry/cloud/cloud_ops.h"

#include <bit>
#include <cmath>

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/cloud/cloud_ops.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

constexpr std::size_t kLeaf = PointTree::kLeaf;
constexpr std::size_t kFan = PointTree::kFan;
constexpr std::size_t kLeafVectors = kLeaf / kLanes;
/// Above the bound of any node that has a point, and below that of one that has none.
constexpr double kNoPoint = -kLogFloor;

HWY_INLINE unsigned lanes_below(Vec values, double bar) {
  return lanes_of(hn::Lt(values, splat(bar)));
}

/// Calls `visitor.leaf(index, costs)` for each leaf that may hold a value under `visitor.bar()`.
template <Metric kMetric, bool kWraps, class Visitor>
class Descent {
 public:
  Descent(const Envelope& envelope, const double* x, Visitor& visitor)
      : envelope_(envelope), tree_(envelope.tree()), x_(x), visitor_(visitor) {}

  void visit(std::size_t level, std::size_t index) const {
    double bounds[kFan];
    Vec lowest = splat(kInfinity);
    unsigned open = 0;
    for (std::size_t lane = 0; lane < kFan; lane += kLanes) {
      const Vec bound = bound_of(tree_.group(level, index), lane);
      store(bound, bounds + lane);
      lowest = hn::Min(lowest, bound);
    }
    // The most promising child goes first, since it lowers the bar for the others.
    const double least = lane_min(lowest);
    if (!(least < visitor_.bar())) return;
    for (std::size_t lane = 0; lane < kFan; lane += kLanes)
      open |= lanes_below(splat(least) - load(bounds + lane), 0) << lane;
    const auto first = static_cast<unsigned>(std::countr_one(open));
    enter(level, index * kFan + first);
    for (open = ~(1U << first);; open &= open - 1) {
      unsigned promising = 0;
      for (std::size_t lane = 0; lane < kFan; lane += kLanes)
        promising |= lanes_below(load(bounds + lane), visitor_.bar()) << lane;
      open &= promising;
      if (open == 0) return;
      enter(level, index * kFan + static_cast<unsigned>(std::countr_zero(open)));
    }
  }

 private:
  static constexpr bool kSquaredArc = kMetric == Metric::kSquaredHaversine;
  static constexpr bool kArc = kMetric == Metric::kHaversine || kSquaredArc;

  static HWY_INLINE Vec arc_of(Vec sine) { return splat(2 * kEarthRadius) * hn::Asin(kTag, sine); }
  HWY_INLINE Vec period(std::size_t axis) const {
    return splat(std::min(envelope_.ground_metric().periods[axis], 1e140));
  }

  HWY_INLINE void enter(std::size_t level, std::size_t node) const {
    if (level > 0) return visit(level - 1, node);
    Vec costs[kLeafVectors];
    for (Vec& cost : costs) cost = splat(0);
    const double* y = tree_.leaf(node);
    for (std::size_t axis = 0; axis < tree_.dimension(); ++axis, y += kLeaf) {
      for (std::size_t k = 0; k < kLeafVectors; ++k) {
        Vec gap = splat(x_[axis]) - load(y + k * kLanes);
        if constexpr (kWraps) gap = hn::Min(hn::Abs(gap), period(axis) - hn::Abs(gap));
        costs[k] = kMetric == Metric::kCityBlock ? costs[k] + hn::Abs(gap)
                                                 : hn::MulAdd(gap, gap, costs[k]);
      }
    }
    if constexpr (kMetric == Metric::kEuclidean) {
      for (Vec& cost : costs) cost = hn::Sqrt(cost);
    }
    if constexpr (kArc) {
      for (Vec& cost : costs) {
        cost = arc_of(hn::Min(hn::Sqrt(cost) * splat(0.5 / kEarthRadius), splat(1)));
        if constexpr (kSquaredArc) cost *= cost;
      }
    }
    visitor_.leaf(node, costs);
  }

  /// No point of a node has a lower value.
  HWY_INLINE Vec bound_of(std::size_t group, std::size_t lane) const {
    const double* box = tree_.boxes(group) + lane;
    const double* plane = envelope_.planes(group) + lane;
    if constexpr (kMetric == Metric::kSquaredEuclidean || kMetric == Metric::kCityBlock) {
      return least_by_axes(box, plane + kFan) - load(plane);
    } else if constexpr (kWraps) {
      return least_apart(box, plane + kFan) - load(plane);
    } else {
      return least_of_tangent(box, plane + kFan) - load(plane);
    }
  }

  /// For a cost that is a sum over the axes: the least over the box of C(x, y) - slope · offset.
  HWY_INLINE Vec least_by_axes(const double* box, const double* slopes) const {
    Vec bound = splat(0);
    for (std::size_t axis = 0; axis < tree_.dimension(); ++axis, box += 2 * kFan) {
      const Vec half = load(box + kFan);
      const Vec slope = load(slopes + axis * kFan);
      const auto least = [&](Vec gap) WBARY_LANES {
        constexpr bool kSquared = kMetric == Metric::kSquaredEuclidean;
        const Vec aim = kSquared ? hn::MulAdd(splat(0.5), slope, gap) : gap;
        const Vec best = hn::Min(hn::Max(aim, hn::Neg(half)), half);
        const Vec rest = gap - best;
        return hn::NegMulAdd(slope, best, kSquared ? rest * rest : hn::Abs(rest));
      };
      const Vec gap = splat(x_[axis]) - load(box);
      Vec term = least(gap);
      if constexpr (kWraps)
        term = hn::Min(term, hn::Min(least(gap - period(axis)), least(gap + period(axis))));
      bound += term;
    }
    return bound;
  }

  /// A distance is convex, and so above its tangent plane at the box's centre.
  HWY_INLINE Vec least_of_tangent(const double* box, const double* slopes) const {
    Vec square = splat(0);
    for (std::size_t axis = 0; axis < tree_.dimension(); ++axis) {
      const Vec gap = splat(x_[axis]) - load(box + axis * 2 * kFan);
      square = hn::MulAdd(gap, gap, square);
    }
    Vec bound = hn::Sqrt(square);
    Vec inverse = splat(1) / hn::Max(bound, splat(1e-150));
    if constexpr (kArc) {
      const Vec sine = hn::Min(bound * splat(0.5 / kEarthRadius), splat(0.99));
      const Vec rate = splat(1) / hn::Sqrt(hn::NegMulAdd(sine, sine, splat(1)));
      bound = hn::MulAdd(rate, hn::NegMulAdd(splat(2 * kEarthRadius), sine, bound), arc_of(sine));
      inverse *= rate;
    }
    if constexpr (kSquaredArc) {
      inverse *= bound + bound;
      bound *= bound;
    }
    for (std::size_t axis = 0; axis < tree_.dimension(); ++axis, box += 2 * kFan) {
      const Vec tilt = hn::MulAdd(splat(x_[axis]) - load(box), inverse, load(slopes + axis * kFan));
      bound = hn::NegMulAdd(hn::Abs(tilt), load(box + kFan), bound);
    }
    return bound;
  }

  /// Round a periodic axis it is not convex, so it and the plane are bounded apart.
  HWY_INLINE Vec least_apart(const double* box, const double* slopes) const {
    Vec square = splat(0);
    Vec rise = splat(0);
    for (std::size_t axis = 0; axis < tree_.dimension(); ++axis, box += 2 * kFan) {
      const Vec gap = apart(splat(x_[axis]), load(box));
      const Vec rest = hn::Max(hn::Min(gap, period(axis) - gap) - load(box + kFan), splat(0));
      square = hn::MulAdd(rest, rest, square);
      rise = hn::MulAdd(hn::Abs(load(slopes + axis * kFan)), load(box + kFan), rise);
    }
    return hn::Sqrt(square) - rise;
  }

  const Envelope& envelope_;
  const PointTree& tree_;
  const double* x_;
  Visitor& visitor_;
};

template <Metric kMetric, class Visitor>
HWY_INLINE void search_by(const Envelope& envelope, const double* x, Visitor& visitor) {
  const std::size_t top = envelope.tree().levels() - 1;
  if constexpr (kMetric != Metric::kHaversine && kMetric != Metric::kSquaredHaversine) {
    if (!envelope.ground_metric().periods.empty())
      return Descent<kMetric, true, Visitor>(envelope, x, visitor).visit(top, 0);
  }
  Descent<kMetric, false, Visitor>(envelope, x, visitor).visit(top, 0);
}

template <class Visitor>
HWY_INLINE void search(const Envelope& envelope, const double* x, Visitor& visitor) {
  switch (envelope.ground_metric().metric) {
    case Metric::kSquaredEuclidean:
      return search_by<Metric::kSquaredEuclidean>(envelope, x, visitor);
    case Metric::kEuclidean:
      return search_by<Metric::kEuclidean>(envelope, x, visitor);
    case Metric::kCityBlock:
      return search_by<Metric::kCityBlock>(envelope, x, visitor);
    case Metric::kHaversine:
      return search_by<Metric::kHaversine>(envelope, x, visitor);
    case Metric::kSquaredHaversine:
      return search_by<Metric::kSquaredHaversine>(envelope, x, visitor);
  }
}

struct Offering {
  HWY_INLINE double bar() const { return std::min(list.bar(), kNoPoint); }
  HWY_INLINE void leaf(std::size_t index, const Vec* costs) {
    ++leaves;
    double values[kLeaf];
    std::uint32_t low = 0;
    Vec lowest = splat(kInfinity);
    for (std::size_t k = 0; k < kLeafVectors; ++k) {
      const Vec value = costs[k] - load(envelope.potential() + index * kLeaf + k * kLanes);
      store(value, values + k * kLanes);
      lowest = hn::Min(lowest, value);
    }
    // With one candidate in each lane at or under it, the highest of those may serve as the bar.
    const double enough = kLanes >= BestCandidates::kLongest && list.size() == 0
                              ? std::min(bar(), std::nextafter(lane_max(lowest), kInfinity))
                              : bar();
    for (std::size_t k = 0; k < kLeaf; k += kLanes)
      low |= lanes_below(load(values + k), enough) << k;
    for (; low != 0; low &= low - 1) {
      const auto k = static_cast<std::size_t>(std::countr_zero(low));
      if (values[k] < list.bar())
        list.consider(values[k], envelope.tree().point_at(index * kLeaf + k));
    }
  }

  const Envelope& envelope;
  BestCandidates& list;
  std::size_t leaves = 0;
};

std::size_t find_best(const Envelope& envelope, const double* x, BestCandidates& list) {
  Offering offering{envelope, list};
  search(envelope, x, offering);
  return offering.leaves;
}

/// Keeps the values that may matter, so that each is exponentiated once, against the least of all.
struct Gathering {
  HWY_INLINE double bar() const { return limit; }
  HWY_INLINE void leaf(std::size_t index, const Vec* costs) {
    Vec lowest = splat(kInfinity);
    for (std::size_t k = 0; k < kLeafVectors; ++k) {
      const Vec value = costs[k] - load(potential + index * kLeaf + k * kLanes);
      lowest = hn::Min(lowest, value);
      store(value, values + count);
      if (kept_costs != nullptr) store(costs[k], kept_costs + count);
      if (places != nullptr)
        places[count / kLanes] = static_cast<double>(index * kLeaf + k * kLanes);
      count += any(hn::Lt(value, splat(limit))) ? kLanes : 0;
    }
    if (!any(hn::Lt(lowest, splat(least)))) return;
    least = lane_min(lowest);
    limit = least + reach;
  }

  const double* potential;
  double reach;
  double* values;
  double* kept_costs;
  double* places = nullptr;  ///< Of each vector that is kept.
  std::size_t count = 0;
  double least = kNoPoint;
  double limit = kNoPoint;
};

double spread_mass(const Envelope& envelope, const double* x, double reg, double mass,
                   double* columns, double* scratch) {
  Gathering found{envelope.potential(), kNegligible * reg, scratch, nullptr,
                  scratch + cloud::scratch_size(envelope.tree()) / 2};
  search(envelope, x, found);
  if (found.count == 0) return kLogZero;
  const FlushSubnormals flush;
  const double inverse = 1 / reg;
  Vec sum = splat(0);
  for (std::size_t k = 0; k < found.count; k += kLanes) {
    const Vec weight = exp_of((splat(found.least) - load(found.values + k)) * splat(inverse));
    store(weight, found.values + k);
    sum += weight;
  }
  const double total = lane_sum(sum);
  for (std::size_t k = 0; k < found.count; k += kLanes) {
    double* to = columns + static_cast<std::uint32_t>(found.places[k / kLanes]);
    store(hn::MulAdd(load(found.values + k), splat(mass / total), load(to)), to);
  }
  return std::log(total) - found.least * inverse;
}

std::pair<double, std::size_t> find_near(const Envelope& envelope, const double* x, double reach,
                                         std::uint32_t* points, double* values) {
  Gathering found{envelope.potential(), reach, values, nullptr,
                  values + cloud::scratch_size(envelope.tree()) / 2};
  search(envelope, x, found);
  std::size_t count = 0;
  for (std::size_t k = 0; k < found.count; k += kLanes) {
    const auto first = static_cast<std::uint32_t>(found.places[k / kLanes]);
    unsigned near = lanes_of(hn::Le(load(values + k), splat(found.limit)));
    for (; near != 0; near &= near - 1, ++count) {
      const auto lane = static_cast<unsigned>(std::countr_zero(near));
      points[count] = envelope.tree().point_at(first + lane);
      values[count] = values[k + lane];
    }
  }
  return {found.least, count};
}

cloud::SoftMinimum soft_minimum(const Envelope& envelope, const double* x, double reg,
                                bool with_cost, double* scratch) {
  Gathering found{envelope.potential(), kNegligible * reg, scratch,
                  with_cost ? scratch + cloud::scratch_size(envelope.tree()) / 2 : nullptr};
  search(envelope, x, found);
  if (found.count == 0) return {kLogZero, 0};
  const FlushSubnormals flush;
  const double inverse = 1 / reg;
  Vec sum = splat(0);
  Vec cost = splat(0);
  for (std::size_t k = 0; k < found.count; k += kLanes) {
    const Vec weight = exp_of((splat(found.least) - load(found.values + k)) * splat(inverse));
    sum += weight;
    if (with_cost) cost = hn::MulAdd(weight, load(found.kept_costs + k), cost);
  }
  const double total = lane_sum(sum);
  return {std::log(total) - found.least * inverse, with_cost ? lane_sum(cost) / total : 0};
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(find_best);
HWY_EXPORT(soft_minimum);
HWY_EXPORT(spread_mass);
HWY_EXPORT(find_near);

std::pair<double, std::size_t> cloud::find_near(const Envelope& envelope, const double* x,
                                                double reach, std::uint32_t* points,
                                                double* values) {
  return HWY_DYNAMIC_DISPATCH(find_near)(envelope, x, reach, points, values);
}

double cloud::spread_mass(const Envelope& envelope, const double* x, double reg, double mass,
                          double* columns, double* scratch) {
  return HWY_DYNAMIC_DISPATCH(spread_mass)(envelope, x, reg, mass, columns, scratch);
}

std::size_t cloud::find_best(const Envelope& envelope, const double* x, BestCandidates& list) {
  return HWY_DYNAMIC_DISPATCH(find_best)(envelope, x, list);
}
cloud::SoftMinimum cloud::soft_minimum(const Envelope& envelope, const double* x, double reg,
                                       bool with_cost, double* scratch) {
  return HWY_DYNAMIC_DISPATCH(soft_minimum)(envelope, x, reg, with_cost, scratch);
}

}  // namespace wbary
#endif
