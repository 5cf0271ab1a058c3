#include "geometry/cloud/strips.h"

#include <bit>
#include <cmath>

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/cloud/strips.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

constexpr std::size_t kLongestStrip = cloud::Strips::kLongest;

/// Cells that share a bit in a set of the parts of a strip.
constexpr std::size_t kPart = std::max(kLanes, kLongestStrip / 64);

HWY_INLINE void exponents_along(const cloud::Strips& strips, double y, double inverse,
                                double* out) {
  for (std::size_t b = 0; b < padded(strips.length); b += kLanes) {
    const Vec gap = load(&strips.along[b]) - splat(y);
    store(gap * gap * splat(-inverse), out + b);
  }
}

HWY_INLINE double best_term(const double* dual, const double* exponents, std::size_t width) {
  Vec best = splat(kLogZero);
  for (std::size_t b = 0; b < width; b += kLanes)
    best = hn::Max(best, load(dual + b) + load(exponents + b));
  return lane_max(best);
}

void tabulate_strips(const cloud::Strips& strips, ConstValues dual, double reg, double* table) {
  const std::size_t width = padded(strips.length);
  for (std::size_t s = 0; s < strips.count; ++s) {
    std::copy_n(&dual[s * strips.length], strips.length, table + s * width);
    std::fill(table + s * width + strips.length, table + (s + 1) * width, kLogZero);
  }
  double* tops = table + strips.cells();
  HWY_ALIGN double exponents[kLongestStrip];
  for (const double node : strips.nodes) {
    exponents_along(strips, node, 1 / reg, exponents);
    for (std::size_t s = 0; s < padded(strips.count); ++s)
      *tops++ = s < strips.count ? best_term(table + s * width, exponents, width) : kLogZero;
  }
}

double spread_on_strips(const cloud::Strips& strips, const double* table, const double* x,
                        double reg, double mass, double* columns, double* scratch) {
  const double inverse = 1 / reg;
  const double y = x[strips.leading.size()];
  const std::vector<double>& nodes = strips.nodes;
  std::size_t node = 0;
  for (std::size_t stride = kLongestStrip / 2; stride > 0; stride /= 2)
    node +=
        node + stride + 1 < nodes.size() && nodes[std::min(node + stride, nodes.size() - 1)] <= y
            ? stride
            : 0;
  const double share = (y - nodes[node]) / (nodes[node + 1] - nodes[node]);
  const Vec bulge = splat((y - nodes[node]) * (nodes[node + 1] - y) * inverse);
  const std::size_t tall = padded(strips.count);
  const double* before = table + strips.cells() + node * tall;
  double* bounds = scratch;
  Vec highest = splat(kLogZero);
  for (std::size_t s = 0; s < tall; s += kLanes) {
    Vec bound =
        hn::MulAdd(splat(share), load(before + tall + s) - load(before + s), load(before + s)) +
        bulge;
    for (std::size_t axis = 0; axis < strips.leading.size(); ++axis) {
      const Vec gap = load(&strips.leading[axis][s]) - splat(x[axis]);
      bound = hn::NegMulAdd(gap * gap, splat(inverse), bound);
    }
    store(bound, bounds + s);
    highest = hn::Max(highest, bound);
  }
  const auto for_strips_above = [&](double bar, const auto& visit) WBARY_LANES {
    for (std::size_t s = 0; s < tall; s += kLanes) {
      for (unsigned open = lanes_of(hn::Ge(load(bounds + s), splat(bar))); open != 0;
           open &= open - 1) {
        const std::size_t strip = s + static_cast<unsigned>(std::countr_zero(open));
        if (strip >= strips.count) return;
        double square = 0;
        for (std::size_t axis = 0; axis < strips.leading.size(); ++axis)
          square +=
              (strips.leading[axis][strip] - x[axis]) * (strips.leading[axis][strip] - x[axis]);
        visit(strip * padded(strips.length), -square * inverse);
      }
    }
  };

  const std::size_t width = padded(strips.length);
  HWY_ALIGN double exponents[kLongestStrip];
  exponents_along(strips, y, inverse, exponents);
  double known = kLogZero;
  for_strips_above(lane_max(highest), [&](std::size_t first, double base) WBARY_LANES {
    known = base + best_term(table + first, exponents, width);
  });
  // The terms that matter lie in the open strips, and in the parts along them where any is high.
  double* open = scratch + tall;  // Each one's start and base.
  std::size_t opened = 0;
  for_strips_above(known - kNegligible, [&](std::size_t first, double base) WBARY_LANES {
    open[opened++] = std::bit_cast<double>(first);
    open[opened++] = base;
  });
  const auto term_of = [&](std::size_t k, std::size_t b) WBARY_LANES {
    return load(table + std::bit_cast<std::size_t>(open[k]) + b) + splat(open[k + 1]);
  };
  std::uint64_t parts = 0;
  highest = splat(known);
  for (std::size_t b = 0; b < width; b += kLanes) {
    Vec best = splat(kLogZero);
    for (std::size_t k = 0; k < opened; k += 2) best = hn::Max(best, term_of(k, b));
    best += load(exponents + b);
    highest = hn::Max(highest, best);
    parts |= std::uint64_t{any(hn::Ge(best, splat(known - kNegligible)))} << b / kPart;
  }
  const double top = lane_max(highest);
  const auto for_terms = [&](const auto& visit) WBARY_LANES {
    double* weight = open + 2 * tall;
    for (std::uint64_t left = parts; left != 0; left &= left - 1) {
      const std::size_t first = kPart * static_cast<unsigned>(std::countr_zero(left));
      for (std::size_t b = first; b < first + kPart; b += kLanes) {
        for (std::size_t k = 0; k < opened; k += 2, weight += kLanes) visit(k, b, weight);
      }
    }
  };
  Vec sum = splat(0);
  for_terms([&](std::size_t k, std::size_t b, double* weight) WBARY_LANES {
    store(exp_of(hn::Max(term_of(k, b) + load(exponents + b) - splat(top), splat(-200))), weight);
    sum += load(weight);
  });
  const double total = lane_sum(sum);
  const Vec factor = splat(mass / total);
  for_terms([&](std::size_t k, std::size_t b, const double* weight) WBARY_LANES {
    double* to = columns + std::bit_cast<std::size_t>(open[k]) + b;
    store(hn::MulAdd(load(weight), factor, load(to)), to);
  });
  return top + std::log(total);
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(tabulate_strips);
HWY_EXPORT(spread_on_strips);

void cloud::Strips::tabulate(ConstValues dual, double reg, double* table) const {
  HWY_DYNAMIC_DISPATCH(tabulate_strips)(*this, dual, reg, table);
}

double cloud::Strips::spread_mass(const double* table, const double* x, double reg, double mass,
                                  double* columns, double* scratch) const {
  return HWY_DYNAMIC_DISPATCH(spread_on_strips)(*this, table, x, reg, mass, columns, scratch);
}

std::optional<cloud::Strips> cloud::strips_of(const Points& atoms, const Points& points,
                                              const GroundMetric& ground_metric) {
  const std::size_t last = points.dimension - 1;
  if (last == 0 || ground_metric.metric != Metric::kSquaredEuclidean ||
      !ground_metric.periods.empty())
    return std::nullopt;
  const auto in_one_strip = [&](std::size_t j, std::size_t k) {
    return std::equal(place_of(points, j), place_of(points, j) + last, place_of(points, k));
  };
  Strips strips;
  while (strips.length < points.size() && in_one_strip(0, strips.length))
    strips.along.push_back(place_of(points, strips.length++)[last]);
  strips.count = points.size() / strips.length;
  if (strips.length < 8 || strips.length > Strips::kLongest || strips.count > 1024 ||
      points.size() % strips.length != 0)
    return std::nullopt;
  for (std::size_t j = 0; j < points.size(); ++j) {
    if (!in_one_strip(j, j - j % strips.length) ||
        place_of(points, j)[last] != strips.along[j % strips.length])
      return std::nullopt;
  }
  strips.along.resize(padded(strips.length), strips.along.back());
  for (std::size_t axis = 0; axis < last; ++axis) {
    std::vector<double>& places = strips.leading.emplace_back();
    for (std::size_t s = 0; s < padded(strips.count); ++s)
      places.push_back(place_of(points, std::min(s, strips.count - 1) * strips.length)[axis]);
  }
  // Whole numbers are their own nodes, and their bounds are then exact.
  std::vector<double>& nodes = strips.nodes;
  for (std::size_t i = 0; i < atoms.size(); ++i) nodes.push_back(place_of(atoms, i)[last]);
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  if (nodes.size() > strips.length) {
    const auto [lowest, highest] = std::pair(nodes[0], nodes.back());
    nodes.resize(strips.length);
    for (std::size_t k = 0; k < nodes.size(); ++k)
      nodes[k] = std::lerp(lowest, highest,
                           static_cast<double>(k) / static_cast<double>(nodes.size() - 1));
    nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  }
  if (nodes.size() == 1) nodes.push_back(nodes[0] + 1 + std::abs(nodes[0]));
  return strips;
}

}  // namespace wbary
#endif
