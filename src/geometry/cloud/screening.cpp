#include "geometry/cloud/screening.h"

#include <bit>

#include "base/parallel.h"
#include "base/simd_targets.h"
#include "base/vector_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/cloud/screening.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

using Singles = hn::CappedTag<float, 16>;
constexpr Singles kSingles;
constexpr std::size_t kWidth = hn::MaxLanes(kSingles);
/// A tile of sums fills the registers.
constexpr std::size_t kRows = 6;
constexpr std::size_t kVectors = kWidth == 16 ? 4 : 2;
constexpr std::size_t kColumns = kVectors * kWidth;
constexpr std::size_t kBand = 32 * kRows;

/// Points are taken from the targets' centre, in units that keep them within 1. The value of x and
/// y is then |x|² + (|y|² - potential - lowest) - 2 x·y + lowest. Each term in single precision is
/// lowered by more than it can add to the rounding error.
class Screen {
 public:
  Screen(const Points& from, const Points& over, ConstValues potential)
      : from_(from),
        over_(over),
        potential_(potential),
        axes_(over.dimension),
        shortfall_(0x1p-22 * static_cast<double>(axes_ + 8)),
        centre_(axes_),
        panels_((over.size() + kColumns - 1) / kColumns * panel_size()) {
    for (std::size_t j = 0; j < over.size(); ++j)
      vec::combine(1, centre_, 1 / static_cast<double>(over.size()), {place_of(over, j), axes_},
                   centre_);
    for (const Points* points : {&from, &over}) {
      for (std::size_t k = 0; k < points->size(); ++k) unit_ = std::max(unit_, square(*points, k));
    }
    lowest_ = -vec::extremes(potential).highest;
    const double shrink = 1 / std::sqrt(unit_);
    for (std::size_t j = 0; j < panels_.size() / (1 + axes_); ++j) {
      float* column = &panels_[j / kColumns * panel_size() + j % kColumns];
      *column = std::numeric_limits<float>::infinity();
      if (j >= over.size() || potential[j] < kLogFloor) continue;
      *column = static_cast<float>(
          std::min((square(over, j) - (potential[j] + lowest_)) / unit_ * (1 - shortfall_), 1e30));
      for (std::size_t axis = 0; axis < axes_; ++axis)
        column[(1 + axis) * kColumns] =
            static_cast<float>((place_of(over, j)[axis] - centre_[axis]) * shrink);
    }
  }

  /// For the points of `from` that begin at `first`.
  void run(std::size_t first, std::span<BestCandidates> lists) const {
    const FlushSubnormals flush;
    std::vector<float> rows(kBand * axes_);
    std::array<double, kBand> squares{};
    std::array<float, kBand> bars{};
    bars.fill(-std::numeric_limits<float>::infinity());
    const auto set_bar = [&](std::size_t row) {
      const double bar = lists[row].bar();
      const double room =
          (bar - lowest_ - squares[row] + 1e-15 * (std::abs(bar) + std::abs(lowest_))) / unit_;
      bars[row] =
          static_cast<float>(std::clamp(room + shortfall_ * std::abs(room) + 1e-30, -1e35, 1e35));
    };
    const double factor = -2 / std::sqrt(unit_);
    for (std::size_t row = 0; row < lists.size(); ++row) {
      squares[row] = square(from_, first + row) * (1 - shortfall_);
      set_bar(row);
      for (std::size_t axis = 0; axis < axes_; ++axis)
        rows[(row / kRows * axes_ + axis) * kRows + row % kRows] =
            static_cast<float>(factor * (place_of(from_, first + row)[axis] - centre_[axis]));
    }
    const std::size_t panels = panels_.size() / panel_size();
    for (std::size_t turn = 0; turn < panels; ++turn) {
      // In their own order, ever nearer points would each outbid the last. The factor is a prime.
      const std::size_t panel = (first * panels / from_.size() + turn * 2654435761U) % panels;
      for (std::size_t top = 0; top < lists.size(); top += kRows) {
        float sums[kRows][kColumns];
        for (unsigned low =
                 tile(&rows[top * axes_], &panels_[panel * panel_size()], &bars[top], sums);
             low != 0; low &= low - 1) {
          const auto bit = static_cast<std::size_t>(std::countr_zero(low));
          const std::size_t row = top + bit / kVectors;
          for (std::size_t k = bit % kVectors * kWidth; k < (bit % kVectors + 1) * kWidth; ++k) {
            if (!(sums[row - top][k] < bars[row])) continue;
            const std::size_t j = panel * kColumns + k;
            lists[row].consider(cost(first + row, j) - potential_[j],
                                static_cast<std::uint32_t>(j));
            set_bar(row);
          }
        }
      }
    }
  }

 private:
  std::size_t panel_size() const { return (1 + axes_) * kColumns; }
  double square(const Points& points, std::size_t k) const {
    return GroundMetric().cost(place_of(points, k), centre_.data(), axes_);
  }

  HWY_INLINE double cost(std::size_t i, std::size_t j) const {
    Vec sum = splat(0);
    for_lanes(axes_, [&](auto at) WBARY_LANES {
      const Vec gap = at.load(place_of(from_, i)) - at.load(place_of(over_, j));
      sum = hn::MulAdd(gap, gap, sum);
    });
    return lane_sum(sum);
  }

  /// Stores the vectors of sums in which any is under its row's bar, and returns a bit for each.
  HWY_NOINLINE unsigned tile(const float* rows, const float* panel, const float* bars,
                             float (&out)[kRows][kColumns]) const {
    hn::Vec<Singles> sums[kRows * kVectors];
#pragma GCC unroll 24
    for (std::size_t k = 0; k < kRows * kVectors; ++k)
      sums[k] = hn::LoadU(kSingles, panel + k % kVectors * kWidth);
    for (std::size_t axis = 0; axis < axes_; ++axis, rows += kRows) {
      panel += kColumns;
#pragma GCC unroll 24
      for (std::size_t k = 0; k < kRows * kVectors; ++k)
        sums[k] = hn::MulAdd(hn::Set(kSingles, rows[k / kVectors]),
                             hn::LoadU(kSingles, panel + k % kVectors * kWidth), sums[k]);
    }
    unsigned low = 0;
#pragma GCC unroll 24
    for (std::size_t k = 0; k < kRows * kVectors; ++k) {
      if (HWY_LIKELY(
              hn::AllFalse(kSingles, hn::Lt(sums[k], hn::Set(kSingles, bars[k / kVectors])))))
        continue;
      hn::StoreU(sums[k], kSingles, &out[k / kVectors][k % kVectors * kWidth]);
      low |= 1U << k;
    }
    return low;
  }

  const Points& from_;
  const Points& over_;
  ConstValues potential_;
  std::size_t axes_;
  double shortfall_;
  std::vector<double> centre_;
  double unit_ = 1e-300;
  double lowest_ = 0;
  std::vector<float> panels_;  ///< For each kColumns points: their own terms, and then each axis.
};

void screen_all(const Points& from, const Points& over, ConstValues potential, int threads,
                FunctionRef<BestCandidates(std::size_t)> begin,
                FunctionRef<void(std::size_t, const BestCandidates&)> finish) {
  const Screen screen(from, over, potential);
  parallel_for(
      threads, (from.size() + kBand - 1) / kBand, [&](std::size_t band, std::size_t /*thread*/) {
        std::vector<BestCandidates> lists;
        for (std::size_t k = band * kBand; k < std::min(from.size(), (band + 1) * kBand); ++k)
          lists.push_back(begin(k));
        screen.run(band * kBand, lists);
        for (std::size_t k = 0; k < lists.size(); ++k) finish(band * kBand + k, lists[k]);
      });
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(screen_all);

bool cloud::is_worth_screening(const Points& over, const GroundMetric& ground_metric) {
  return ground_metric.metric == Metric::kSquaredEuclidean && ground_metric.periods.empty() &&
         over.dimension >= 6 &&
         std::cmp_less_equal(std::bit_width(over.size()), over.dimension + 9);
}

void cloud::screen(const Points& from, const Points& over, ConstValues potential, int threads,
                   FunctionRef<BestCandidates(std::size_t)> begin,
                   FunctionRef<void(std::size_t, const BestCandidates&)> finish) {
  HWY_DYNAMIC_DISPATCH(screen_all)(from, over, potential, threads, begin, finish);
}

}  // namespace wbary
#endif
