// Bertsekas's auction, with a falling increment, brings the columns' potentials close. Jonker and
// Volgenant's shortest augmenting paths then make them exact. Both spend their time scanning rows.
#include <algorithm>
#include <numeric>

#include "base/abandon.h"
#include "base/simd_targets.h"
#include "transport/dense/dense_exact.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "transport/dense/assignment.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

/// The least of some values, and where it is. Each lane keeps its own.
struct LeastValue {
  HWY_INLINE LeastValue() : least(splat(kInfinity)), where(splat(0)) {}
  HWY_INLINE void add(Vec value, Vec index) {
    where = hn::IfThenElse(hn::Lt(value, least), index, where);
    least = hn::Min(least, value);
  }
  HWY_INLINE std::size_t index_of(Vec lowest) const {
    return static_cast<std::uint32_t>(
        lane_min(hn::IfThenElse(hn::Eq(least, lowest), where, splat(1e9))));
  }

  Vec least, where;
};

class Assignment {
 public:
  static constexpr std::uint32_t kFree = ~0U;

  /// `reals` and `indices` are room for 5 vectors each. Those of reals are padded.
  Assignment(exact::CostView costs, ConstValues guess, double* reals, std::uint32_t* indices)
      : costs_(costs),
        size_(costs.rows),
        wide_(padded(size_)),
        g_(reals),
        open_g_(g_ + wide_),
        distances_(open_g_ + wide_),
        via_(distances_ + wide_),
        settled_(via_ + wide_),
        owners_(indices),
        choices_(owners_ + size_),
        waiting_(choices_ + size_),
        scanned_(waiting_ + size_) {
    std::ranges::copy(guess, g_);
    std::fill(g_ + size_, g_ + wide_, -kInfinity);
  }

  /// A warm start is given up once it has scanned each row about as often as the auctions would.
  bool solve(double tie, bool warm) {
    if (warm) return match(tie, 10 * size_);
    if (size_ > 24) run_auctions();
    return match(tie, SIZE_MAX);
  }

  ConstValues g() const { return {g_, size_}; }
  std::size_t choice(std::size_t row) const { return choices_[row]; }

 private:
  struct Bid {
    std::uint32_t column;
    double value, lead;
  };

  bool match(double tie, std::size_t most_scans) {
    release_all();
    std::size_t count = 0;
    for (std::uint32_t i = 0; i < size_; ++i) {
      const Bid bid = bid_of(i);
      if (owners_[bid.column] == kFree) {
        // Its lead over the next column goes into the price, which turns later rows away.
        if (size_ > 1) g_[bid.column] -= bid.lead;
        owners_[choices_[i] = bid.column] = i;
      } else {
        waiting_[count++] = i;
      }
    }
    for (std::size_t k = 0, scans = 0; k < count; ++k) {
      if (scans > most_scans || (size_ > 200 && Abandonment::is_set(Abandonment::current())))
        return false;
      scans += augment(waiting_[k], tie);
    }
    return true;
  }

  HWY_INLINE Bid bid_of(std::size_t row) const {
    const double* costs = costs_.row(row);
    LeastValue best;
    Vec second = splat(kInfinity);
    Vec index = hn::Iota(kTag, 0);
    for_lanes(size_, [&](auto at) WBARY_LANES {
      const Vec value = at.load(costs) - load(g_ + at.index);
      second = hn::Min(second, hn::Max(best.least, value));
      best.add(value, index);
      index += splat(kLanes);
    });
    const Vec lowest = hn::MinOfLanes(kTag, best.least);
    const std::size_t column = best.index_of(lowest);
    const auto is_best = hn::Eq(best.where, splat(static_cast<double>(column)));
    const double next = lane_min(hn::IfThenElse(is_best, second, best.least));
    return {static_cast<std::uint32_t>(column), hn::GetLane(lowest), next - hn::GetLane(lowest)};
  }

  void release_all() { std::fill_n(owners_, size_, kFree); }

  /// Each ends when few rows are left, since those would outbid each other for long.
  void run_auctions() {
    constexpr double kFirst = 0.05;  // Of the costs' spread: the first increment.
    constexpr double kFall = 5;
    constexpr double kEnd = 0.3;  // Of a row's typical lead: the last increment.
    constexpr double kLeft = 0.03;
    double spread = 0;
    double lead = 0;
    for (std::size_t i = 0; i < size_; i += 1 + size_ / 8) {
      const Bid bid = bid_of(i);
      for (std::size_t j = 0; j < size_; j += 1 + size_ / 8)
        spread += (costs_.at(i, j) - g_[j] - bid.value) / 64;
    }
    const auto left = static_cast<std::size_t>(1 + kLeft * static_cast<double>(size_));
    for (double increment = kFirst * spread; increment > std::max(1e-7 * spread, lead);
         increment /= kFall) {
      release_all();
      std::iota(waiting_, waiting_ + size_, 0);
      double leads = 0;
      std::size_t bids = 0;
      for (std::size_t head = 0, tail = 0, count = size_; count > left && bids < 50 * size_;
           ++bids) {
        const std::uint32_t row = waiting_[head];
        head = head + 1 == size_ ? 0 : head + 1;
        const Bid bid = bid_of(row);
        leads += bids < size_ ? bid.lead : 0;
        g_[bid.column] -= bid.lead + increment;
        waiting_[tail] = std::exchange(owners_[bid.column], row);
        if (waiting_[tail] == kFree) {
          --count;
        } else {
          tail = tail + 1 == size_ ? 0 : tail + 1;
        }
      }
      lead = kEnd * leads / static_cast<double>(size_);
      if (Abandonment::is_set(Abandonment::current())) return;
    }
  }

  /// Dijkstra's search. A free column seems `tie` nearer than it is, so that it wins ties. Returns
  /// how many rows it has scanned.
  std::size_t augment(std::uint32_t start, double tie) {
    for (std::size_t j = 0; j < wide_; ++j)
      open_g_[j] = g_[j] + (j < size_ && owners_[j] == kFree ? tie : 0);
    std::fill_n(distances_, wide_, kInfinity);
    std::size_t count = 0;
    std::size_t column = 0;
    double distance = 0;
    double base = 0;
    for (std::uint32_t row = start; row != kFree;) {
      const double* costs = costs_.row(row);
      LeastValue nearest;
      Vec index = hn::Iota(kTag, 0);
      const Vec from = splat(row);
      const Vec skipped = splat(count > 0 ? static_cast<double>(column) : -1);
      for_lanes(size_, [&](auto at) WBARY_LANES {
        // The last column is closed here, since a vector's load would wait for a store to one lane.
        const auto is_closed = hn::Eq(index, skipped);
        const Vec g = hn::IfThenElse(is_closed, splat(-kInfinity), load(open_g_ + at.index));
        const Vec known = hn::IfThenElse(is_closed, splat(kInfinity), load(distances_ + at.index));
        const Vec offer = at.load(costs) - g + splat(base);
        const Vec value = hn::Min(offer, known);
        store(g, open_g_ + at.index);
        store(value, distances_ + at.index);
        store(hn::IfThenElse(hn::Lt(offer, known), from, load(via_ + at.index)), via_ + at.index);
        nearest.add(value, index);
        index += splat(kLanes);
      });
      const Vec lowest = hn::MinOfLanes(kTag, nearest.least);
      column = nearest.index_of(lowest);
      settled_[count] = distance = hn::GetLane(lowest);
      scanned_[count++] = static_cast<std::uint32_t>(column);
      row = owners_[column];
      if (row != kFree) base = distance - (costs_.at(row, column) - g_[column]);
    }
    for (std::size_t k = 0; k < count; ++k) g_[scanned_[k]] += settled_[k] - distance;
    for (std::uint32_t row = kFree; row != start;) {
      owners_[column] = row = static_cast<std::uint32_t>(via_[column]);
      column = std::exchange(choices_[row], static_cast<std::uint32_t>(column));
    }
    return count;
  }

  exact::CostView costs_;
  std::size_t size_, wide_;
  double *g_, *open_g_, *distances_, *via_, *settled_;
  std::uint32_t *owners_, *choices_, *waiting_, *scanned_;
};

void assign(exact::CostView costs, double size, bool warm, exact::DenseSolution& solution) {
  thread_local std::vector<double> reals;
  thread_local std::vector<std::uint32_t> indices;
  reals.resize(5 * padded(costs.rows) + 8);
  indices.resize(5 * costs.rows);
  void* start = reals.data();
  std::size_t room = 8 * reals.size();
  Assignment assignment(costs, solution.g, static_cast<double*>(std::align(64, 8, start, room)),
                        indices.data());
  solution.moves.resize(assignment.solve(1e-15 * size, warm) ? costs.rows : 0);
  std::ranges::copy(assignment.g(), solution.g.begin());
  const double mass = 1 / static_cast<double>(costs.rows);
  for (std::size_t i = 0; i < solution.moves.size(); ++i)
    solution.moves[i] = {i, assignment.choice(i), mass};
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(assign);

void exact::solve_assignment(CostView costs, double size, bool warm, DenseSolution& solution) {
  HWY_DYNAMIC_DISPATCH(assign)(costs, size, warm, solution);
}

}  // namespace wbary
#endif
