#include "transport/dense/row_passes.h"

#include <bit>
#include <cmath>

#include "base/parallel.h"
#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "transport/dense/row_passes.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

using exact::Candidate;
using exact::CostView;
using exact::Node;

vec::Extremes column_means(CostView costs, ConstValues a, Values out) {
  Vec lowest = splat(kInfinity);
  Vec highest = splat(-kInfinity);
  Vec all = splat(0);
  // A few rows at a time keep the sums in registers.
  for (std::size_t first = 0; first < costs.rows; first += 16) {
    for_lanes(costs.columns, [&](auto at) WBARY_LANES {
      Vec sum = first == 0 ? splat(0) : at.load(out.data());
      for (std::size_t i = first; i < std::min(costs.rows, first + 16); ++i) {
        const Vec cost = at.load(costs.row(i), costs.entries[0]);
        lowest = hn::Min(lowest, cost);
        highest = hn::Max(highest, cost);
        sum = hn::MulAdd(cost, splat(a[i]), sum);
      }
      all += sum;
      at.store(sum, out.data());
    });
  }
  if (!std::isfinite(lane_sum(all))) return {NAN, NAN};
  return {lane_min(lowest), lane_max(highest)};
}

HWY_INLINE double least_in_row(const double* row, ConstValues g) {
  Vec least = splat(kInfinity);
  for_lanes(g.size(), [&](auto at) WBARY_LANES {
    least = hn::Min(least, at.load(row) - at.load(g.data(), kLogZero));
  });
  return lane_min(least);
}

void least_in_rows(CostView costs, ConstValues g, Range rows, Values out) {
  for (std::size_t i = rows.first; i < rows.last; ++i) out[i] = least_in_row(costs.row(i), g);
}

void add_violated_arcs(CostView costs, ConstValues f, ConstValues g, double slack, Range rows,
                       std::vector<Candidate>& arcs) {
  for (std::size_t i = rows.first; i < rows.last; ++i) {
    const double* row = costs.row(i);
    if (least_in_row(row, g) >= f[i] - slack) continue;
    Vec least = splat(f[i] - slack);
    Vec where = splat(-1);
    Vec index = hn::Iota(kTag, 0);
    for_lanes(g.size(), [&](auto at) WBARY_LANES {
      const Vec value = at.load(row) - at.load(g.data(), kLogZero);
      where = hn::IfThenElse(hn::Lt(value, least), index, where);
      least = hn::Min(least, value);
      index += splat(kLanes);
    });
    double columns[kLanes];
    store(where, columns);
    for (const double column : columns) {
      if (column >= 0) arcs.push_back({static_cast<Node>(i), static_cast<Node>(column), 0});
    }
  }
}

using Floats = hn::CappedTag<float, 16>;
using FloatVec = hn::Vec<Floats>;
constexpr Floats kFloats;
constexpr std::size_t kFloatLanes = hn::MaxLanes(kFloats);

/// Sinkhorn's iteration in single precision, on the plan a[i] b[j] u[i] K[i][j] v[j]. Squaring the
/// scaled kernel halves the regularization, so only the first stage takes exponentials.
class RoughPlan {
 public:
  RoughPlan(CostView costs, ConstValues a, ConstValues b, Values g, bool warm)
      : costs_(costs),
        width_((costs.columns + 15) / 16 * 16),
        g_(g),
        memory_((costs.rows + 4) * width_ / 2),
        kernel_(reinterpret_cast<float*>(memory_.data())),
        b_(kernel_ + costs.rows * width_),
        v_(b_ + width_),
        weighted_(v_ + width_),
        sums_(weighted_ + width_),
        a_(costs.rows),
        u_(costs.rows, 1) {
    // Very light bins would overflow the kernel.
    for (std::size_t i = 0; i < a.size(); ++i)
      a_[i] = static_cast<float>(std::max(a[i], 1e-2 / static_cast<double>(a.size())));
    for (std::size_t j = 0; j < b.size(); ++j)
      weighted_[j] = b_[j] =
          static_cast<float>(std::max(b[j], 1e-2 / static_cast<double>(b.size())));
    std::fill_n(v_, width_, 1);
    reg_ = std::max(warm ? sharp_reg() : smooth_reg(), 1e-200);
    exponentiate();
  }

  /// One round. With `sharpen`, it first divides the regularization by 4.
  template <bool kSharpen>
  void scale(float relaxation) {
    std::fill_n(sums_, width_, 0);
    for (std::size_t i = 0; i < costs_.rows; i += 2) {
      // An odd last row goes with no other.
      const bool paired = i + 1 < costs_.rows;
      float* first = kernel_ + i * width_;
      float* second = paired ? first + width_ : first;
      FloatVec totals[2]{hn::Zero(kFloats), hn::Zero(kFloats)};
      const FloatVec scales[2]{hn::Set(kFloats, u_[i]), hn::Set(kFloats, u_[paired ? i + 1 : i])};
      for (std::size_t j = 0; j < width_; j += kFloatLanes) {
        FloatVec entries[2]{hn::Load(kFloats, first + j), hn::Load(kFloats, second + j)};
        for (std::size_t k = 0; k < 2; ++k) {
          if constexpr (kSharpen) {
            entries[k] =
                hn::Min(entries[k] * scales[k] * hn::Load(kFloats, v_ + j), hn::Set(kFloats, 1e7F));
            entries[k] *= entries[k];
            entries[k] *= entries[k];
            hn::Store(entries[k], kFloats, (k == 0 ? first : second) + j);
          }
          totals[k] =
              hn::MulAdd(entries[k], hn::Load(kFloats, (kSharpen ? b_ : weighted_) + j), totals[k]);
        }
      }
      FloatVec shares[2]{hn::Zero(kFloats), hn::Zero(kFloats)};
      for (std::size_t k = 0; k < (paired ? 2 : 1); ++k) {
        u_[i + k] = 1 / std::max(hn::GetLane(hn::SumOfLanes(kFloats, totals[k])), 1e-20F);
        shares[k] = hn::Set(kFloats, u_[i + k] * a_[i + k]);
      }
      for (std::size_t j = 0; j < width_; j += kFloatLanes) {
        const FloatVec sum =
            hn::MulAdd(hn::Load(kFloats, first + j), shares[0], hn::Load(kFloats, sums_ + j));
        hn::Store(hn::MulAdd(hn::Load(kFloats, second + j), shares[1], sum), kFloats, sums_ + j);
      }
    }
    if constexpr (kSharpen) {
      absorb();
      reg_ /= 4;
    }
    for (std::size_t j = 0; j < width_; j += kFloatLanes) {
      const FloatVec before = hn::Load(kFloats, v_ + j);
      const FloatVec plain =
          hn::Set(kFloats, 1) / hn::Max(hn::Load(kFloats, sums_ + j), hn::Set(kFloats, 1e-20F));
      // A longer step, as far as that is safe.
      const FloatVec ratio =
          hn::Min(hn::Max(plain / before, hn::Set(kFloats, 0.6F)), hn::Set(kFloats, 1.5F));
      const FloatVec v =
          plain * hn::MulAdd(ratio, hn::Set(kFloats, relaxation), hn::Set(kFloats, 1 - relaxation));
      hn::Store(v, kFloats, v_ + j);
      hn::Store(v * hn::Load(kFloats, b_ + j), kFloats, weighted_ + j);
    }
  }

  /// About how many entries of the plan matter, for each bin.
  double breadth() const {
    double sum = 0;
    double count = 0;
    for (std::size_t i = 0; i < costs_.rows; i += 1 + costs_.rows / 12, ++count) {
      FloatVec squares = hn::Zero(kFloats);
      for (std::size_t j = 0; j < width_; j += kFloatLanes) {
        const FloatVec share = hn::Load(kFloats, kernel_ + i * width_ + j) *
                               hn::Load(kFloats, weighted_ + j) * hn::Set(kFloats, u_[i]);
        squares = hn::MulAdd(share, share, squares);
      }
      sum += 1 / std::max(hn::GetLane(hn::SumOfLanes(kFloats, squares)), 1e-4F);
    }
    return sum / count * static_cast<double>(costs_.rows) /
           static_cast<double>(costs_.rows + costs_.columns);
  }

  std::vector<Candidate> heaviest(float least) {
    std::vector<Candidate> arcs;
    const std::size_t most = 12 * (costs_.rows + costs_.columns);
    arcs.reserve(most / 2);
    for (std::size_t i = 0; i < costs_.rows; ++i) {
      const std::size_t room = arcs.size() + 4 * most / costs_.rows;
      for (std::size_t j = 0; j < width_ && arcs.size() < room; j += kFloatLanes) {
        const FloatVec masses = hn::Load(kFloats, b_ + j);
        const FloatVec share = hn::Load(kFloats, kernel_ + i * width_ + j) *
                               hn::Load(kFloats, v_ + j) * hn::Set(kFloats, u_[i]) *
                               hn::Max(masses, hn::Set(kFloats, a_[i]));
        std::uint8_t bits[8]{};
        hn::StoreMaskBits(kFloats, hn::Gt(share, hn::Set(kFloats, least)), bits);
        unsigned heavy = bits[0] | (kFloatLanes > 8 ? bits[1] << 8U : 0);
        if (heavy == 0) continue;
        float shares[kFloatLanes];
        hn::StoreU(share, kFloats, shares);
        for (; heavy != 0; heavy &= heavy - 1) {
          const auto lane = static_cast<unsigned>(std::countr_zero(heavy));
          arcs.push_back({static_cast<Node>(i), static_cast<Node>(j + lane), shares[lane]});
        }
      }
    }
    absorb();
    return arcs;
  }

 private:
  /// A fifth of a typical cost above its row's least.
  double smooth_reg() const {
    double sum = 0;
    double count = 0;
    for (std::size_t i = 0; i < costs_.rows; i += 1 + costs_.rows / 8) {
      const double least = least_in_row(costs_.row(i), g_);
      for (std::size_t j = 0; j < costs_.columns; j += 1 + costs_.columns / 8, ++count)
        sum += costs_.at(i, j) - g_[j] - least;
    }
    return 0.2 * sum / count;
  }

  /// One at which a row spreads its mass over a few columns.
  double sharp_reg() const {
    std::vector<double> row(costs_.columns);
    const std::size_t few = std::min(3 + 3 * costs_.columns / costs_.rows, costs_.columns - 1);
    double sum = 0;
    double count = 0;
    for (std::size_t i = 0; i < costs_.rows; i += 1 + costs_.rows / 8, ++count) {
      vec::combine(1, {costs_.row(i), row.size()}, -1, g_, row);
      std::ranges::nth_element(row, row.begin() + static_cast<std::ptrdiff_t>(few));
      sum += row[few] - std::ranges::min(row);
    }
    return std::clamp(0.5 * sum / count, 1e-4 * smooth_reg(), smooth_reg());
  }

  void exponentiate() {
    const hn::Rebind<float, Tag> narrow;
    for (std::size_t i = 0; i < costs_.rows; ++i) {
      const double* costs = costs_.row(i);
      float* row = kernel_ + i * width_;
      const Vec least = splat(least_in_row(costs, g_));
      std::fill(row + costs_.columns, row + width_, -200);
      for_lanes(costs_.columns, [&](auto at) WBARY_LANES {
        const Vec exponent =
            (least - (at.load(costs) - at.load(g_.data(), -1e200))) * splat(1 / reg_);
        hn::StoreU(hn::DemoteTo(narrow, hn::Max(exponent, splat(-200))), narrow, row + at.index);
      });
      for (std::size_t j = 0; j < width_; j += kFloatLanes)
        hn::Store(hn::Exp(kFloats, hn::Load(kFloats, row + j)), kFloats, row + j);
    }
  }

  /// Moves the columns' scalings into the potential.
  void absorb() {
    for (std::size_t j = 0; j < width_; j += kFloatLanes)
      hn::Store(hn::Log(kFloats, hn::Load(kFloats, v_ + j)), kFloats, v_ + j);
    for (std::size_t j = 0; j < costs_.columns; ++j)
      g_[j] += std::isfinite(v_[j]) ? reg_ * v_[j] : 0;
    std::fill_n(v_, width_, 1);
  }

  CostView costs_;
  std::size_t width_;
  Values g_;
  Buffer memory_;
  float *kernel_, *b_, *v_, *weighted_, *sums_;
  std::vector<float> a_, u_;
  double reg_ = 0;
};

std::vector<Candidate> likely_arcs(CostView costs, ConstValues a, ConstValues b, Values g,
                                   bool warm) {
  constexpr float kRelaxation = 0.85F;
  const FlushSubnormals flush;
  RoughPlan plan(costs, a, b, g, warm);
  for (int stage = 0; stage < 8; ++stage) {
    stage == 0 ? plan.scale<false>(0) : plan.scale<true>(0);
    for (int round = 0; round < 3; ++round) plan.scale<false>(kRelaxation);
    plan.scale<false>(0);
    if (plan.breadth() < 3 || Abandonment::is_set(Abandonment::current())) break;
  }
  for (int round = 0; round < 3; ++round) plan.scale<false>(kRelaxation);
  plan.scale<false>(0);
  return plan.heaviest(0.03F);
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(column_means);
HWY_EXPORT(least_in_rows);
HWY_EXPORT(add_violated_arcs);
HWY_EXPORT(likely_arcs);

vec::Extremes exact::column_means(CostView costs, ConstValues a, Values out) {
  return HWY_DYNAMIC_DISPATCH(column_means)(costs, a, out);
}

void exact::least_in_rows(CostView costs, ConstValues g, int threads, Values out) {
  if (threads <= 1) return HWY_DYNAMIC_DISPATCH(least_in_rows)(costs, g, {0, costs.rows}, out);
  parallel_ranges(threads, costs.rows, 8,
                  [&](std::size_t first, std::size_t last, std::size_t /*thread*/) {
                    HWY_DYNAMIC_DISPATCH(least_in_rows)(costs, g, {first, last}, out);
                  });
}

void exact::add_violated_arcs(CostView costs, ConstValues f, ConstValues g, double slack,
                              int threads, std::vector<Candidate>& arcs) {
  std::vector<std::vector<Candidate>> parts(static_cast<std::size_t>(threads) - 1);
  parallel_for(threads, parts.size() + 1, [&](std::size_t part, std::size_t /*thread*/) {
    HWY_DYNAMIC_DISPATCH(add_violated_arcs)
    (costs, f, g, slack, even_share(costs.rows, part, parts.size() + 1),
     part == 0 ? arcs : parts[part - 1]);
  });
  for (const std::vector<Candidate>& part : parts)
    arcs.insert(arcs.end(), part.begin(), part.end());
}

std::vector<exact::Candidate> exact::likely_arcs(CostView costs, ConstValues a, ConstValues b,
                                                 Values g, bool warm) {
  return HWY_DYNAMIC_DISPATCH(likely_arcs)(costs, a, b, g, warm);
}

}  // namespace wbary
#endif
