#include "geometry/dense/dense_ops.h"

#include <bit>
#include <cmath>

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/dense/dense_ops.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

using dense::Exponents;
using dense::kBlockRows;

/// base + e
template <class At>
HWY_INLINE Vec plus_exponent(const Exponents& row, At at, Vec base) {
  const Vec excess = at.load(row.cost.data(), row.floor) - splat(row.floor);
  return hn::NegMulAdd(excess, splat(row.inverse_reg), base);
}

void gibbs_row(const Exponents& row, Values out) {
  for_lanes(out.size(), [=](auto at) WBARY_LANES {
    at.store(exp_of(plus_exponent(row, at, splat(0))), out.data());
  });
}

void plan_row(const Exponents& row, double f, ConstValues g, Values out) {
  for_lanes(g.size(), [=](auto at) WBARY_LANES {
    at.store(exp_of(plus_exponent(row, at, at.load(g.data())) + splat(f)), out.data());
  });
}

double log_sum(const Exponents& row, ConstValues g) {
  Vec peak = splat(kLogZero);
  for_lanes(g.size(), [&](auto at) WBARY_LANES {
    peak = hn::Max(peak, plus_exponent(row, at, at.load(g.data(), kLogZero)));
  });
  const double top = lane_max(peak);
  Vec sum = splat(0);
  for_lanes(g.size(), [&](auto at) WBARY_LANES {
    const Vec term = plus_exponent(row, at, at.load(g.data(), kLogZero)) - splat(top);
    if (any(hn::Gt(term, splat(-kNegligible)))) sum += exp_of(term);
  });
  return top + std::log(lane_sum(sum));
}

void add_to_columns(const Exponents& row, double f, Values tops, Values sums) {
  for_lanes(tops.size(), [=](auto at) WBARY_LANES {
    const Vec term = plus_exponent(row, at, splat(f));
    Vec top = at.load(tops.data(), -kLogZero);
    if (!any(hn::Gt(term - top, splat(-kNegligible)))) return;
    Vec sum = at.load(sums.data());
    add_scaled(term, splat(1), top, sum);
    at.store(top, tops.data());
    at.store(sum, sums.data());
  });
}

void merge_columns(ConstValues other_tops, ConstValues other_sums, Values tops, Values sums) {
  for_lanes(tops.size(), [=](auto at) WBARY_LANES {
    Vec top = at.load(tops.data());
    Vec sum = at.load(sums.data());
    add_scaled(at.load(other_tops.data()), at.load(other_sums.data()), top, sum);
    at.store(top, tops.data());
    at.store(sum, sums.data());
  });
}

double min_reduced(ConstValues cost, ConstValues g) {
  Vec least = splat(kInfinity);
  for_lanes(g.size(), [&](auto at) WBARY_LANES {
    least = hn::Min(least, at.load(cost.data()) - at.load(g.data(), kLogZero));
  });
  return lane_min(least);
}

std::size_t list_reduced(ConstValues cost, ConstValues g, double bar, std::uint32_t* columns,
                         double* values) {
  std::size_t count = 0;
  for_lanes(g.size(), [&](auto at) WBARY_LANES {
    unsigned low = lanes_of(hn::Le(at.load(cost.data()) - at.load(g.data(), kLogZero), splat(bar)));
    for (; low != 0; low &= low - 1, ++count) {
      const std::size_t j = at.index + static_cast<unsigned>(std::countr_zero(low));
      columns[count] = static_cast<std::uint32_t>(j);
      values[count] = cost[j] - g[j];
    }
  });
  return count;
}

void lower_to_reduced(ConstValues cost, double f, double limit, Values least) {
  for_lanes(cost.size(), [&](auto at) WBARY_LANES {
    const Vec entry = at.load(cost.data());
    const Vec before = at.load(least.data());
    at.store(hn::IfThenElse(hn::Lt(entry, splat(limit)), hn::Min(before, entry - splat(f)), before),
             least.data());
  });
}

void find_low(ConstValues cost, ConstValues g, const double* bar, double f, ConstValues column_bars,
              FunctionRef<void(std::size_t)> hit) {
  for_lanes(g.size(), [&](auto at) WBARY_LANES {
    const Vec entry = at.load(cost.data(), kInfinity);
    unsigned low = lanes_of(hn::Or(hn::Lt(entry - at.load(g.data()), splat(*bar)),
                                   hn::Lt(entry - splat(f), at.load(column_bars.data()))));
    for (; low != 0; low &= low - 1) hit(at.index + static_cast<unsigned>(std::countr_zero(low)));
  });
}

template <std::size_t kAgents>
HWY_NOINLINE void scale_agents(const dense::RowBlock rows, std::size_t columns,
                               dense::Scaling* agents, const double* upcoming) {
  Vec held[kAgents][kBlockRows];
  const double* right[kAgents];
  double* targets[kAgents];
  for (std::size_t k = 0; k < kAgents; ++k) {
    right[k] = agents[k].right;
    targets[k] = agents[k].columns;
    for (std::size_t i = 0; i < kBlockRows; ++i) held[k][i] = splat(0);
  }
  for_lanes(columns, [&](auto at) WBARY_LANES {
    Vec entries[kBlockRows];
    for (std::size_t i = 0; i < kBlockRows; ++i) entries[i] = at.load(rows[i]);
#pragma GCC unroll 4
    for (std::size_t k = 0; k < kAgents; ++k) {
      const Vec scaling = at.load(right[k]);
      for (std::size_t i = 0; i < kBlockRows; ++i)
        held[k][i] = hn::MulAdd(entries[i], scaling, held[k][i]);
    }
  });
#pragma GCC unroll 4
  for (std::size_t k = 0; k < kAgents; ++k) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < kBlockRows; ++i) {
      const double sum = agents[k].sums[i] = lane_sum(held[k][i]);
      held[k][i] = splat(agents[k].mass[i] > 0 ? agents[k].mass[i] / sum : 0);
      if (HWY_UNLIKELY(agents[k].power != 1)) held[k][i] = power_of(held[k][i], agents[k].power);
    }
  }
  for_lanes(columns, [&](auto at) WBARY_LANES {
    Vec entries[kBlockRows];
    for (std::size_t i = 0; i < kBlockRows; ++i) {
      entries[i] = at.load(rows[i]);
      __builtin_prefetch(upcoming + kBlockRows * at.index + i * kLanes, 0, 2);
    }
#pragma GCC unroll 4
    for (std::size_t k = 0; k < kAgents; ++k) {
      Vec total = at.load(targets[k]);
      for (std::size_t i = 0; i < kBlockRows; ++i)
        total = hn::MulAdd(entries[i], held[k][i], total);
      at.store(total, targets[k]);
    }
  });
}

void scale_block(const dense::RowBlock& rows, std::size_t columns, std::span<dense::Scaling> agents,
                 const double* upcoming) {
  const FlushSubnormals flush;
  constexpr std::array kByCount{scale_agents<1>, scale_agents<2>, scale_agents<3>, scale_agents<4>};
  for (std::size_t first = 0; first < agents.size(); first += kByCount.size()) {
    kByCount[std::min(kByCount.size(), agents.size() - first) - 1](rows, columns, &agents[first],
                                                                   upcoming);
  }
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(gibbs_row);
HWY_EXPORT(plan_row);
HWY_EXPORT(log_sum);
HWY_EXPORT(add_to_columns);
HWY_EXPORT(merge_columns);
HWY_EXPORT(min_reduced);
HWY_EXPORT(list_reduced);
HWY_EXPORT(lower_to_reduced);
HWY_EXPORT(find_low);
HWY_EXPORT(scale_block);

void dense::gibbs_row(const Exponents& row, Values out) {
  HWY_DYNAMIC_DISPATCH(gibbs_row)(row, out);
}
void dense::plan_row(const Exponents& row, double f, ConstValues g, Values out) {
  HWY_DYNAMIC_DISPATCH(plan_row)(row, f, g, out);
}
double dense::log_sum(const Exponents& row, ConstValues g) {
  return HWY_DYNAMIC_DISPATCH(log_sum)(row, g);
}
void dense::add_to_columns(const Exponents& row, double f, Values tops, Values sums) {
  HWY_DYNAMIC_DISPATCH(add_to_columns)(row, f, tops, sums);
}
void dense::merge_columns(ConstValues other_tops, ConstValues other_sums, Values tops,
                          Values sums) {
  HWY_DYNAMIC_DISPATCH(merge_columns)(other_tops, other_sums, tops, sums);
}
double dense::min_reduced(ConstValues cost, ConstValues g) {
  return HWY_DYNAMIC_DISPATCH(min_reduced)(cost, g);
}
std::size_t dense::list_reduced(ConstValues cost, ConstValues g, double bar, std::uint32_t* columns,
                                double* values) {
  return HWY_DYNAMIC_DISPATCH(list_reduced)(cost, g, bar, columns, values);
}

void dense::lower_to_reduced(ConstValues cost, double f, double limit, Values least) {
  HWY_DYNAMIC_DISPATCH(lower_to_reduced)(cost, f, limit, least);
}
void dense::find_low(ConstValues cost, ConstValues g, const double* bar, double f,
                     ConstValues column_bars, FunctionRef<void(std::size_t)> hit) {
  HWY_DYNAMIC_DISPATCH(find_low)(cost, g, bar, f, column_bars, hit);
}
void dense::scale_block(const RowBlock& rows, std::size_t columns, std::span<Scaling> agents,
                        const double* upcoming) {
  HWY_DYNAMIC_DISPATCH(scale_block)(rows, columns, agents, upcoming);
}

}  // namespace wbary
#endif
