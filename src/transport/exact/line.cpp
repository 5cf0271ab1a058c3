// On a line every metric is a convex function of the difference, so the optimal plan keeps the
// order. It is a staircase through the sorted costs, and potentials that are tight along it are
// feasible.
#include <algorithm>
#include <array>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cmath>
#include <limits>

#include "base/parallel.h"
#include "transport/exact/exact.h"
#include "transport/exact/flow.h"

namespace wbary::exact {
namespace {

struct Bin {
  double place;
  Amount amount;
  std::size_t index;
};

/// All bins, the empty ones too, from left to right.
std::vector<Bin> sorted_bins(const Points& points, const Side& side) {
  std::vector<Bin> bins(points.size());
  for (std::size_t k = 0; k < bins.size(); ++k) bins[k] = {points.coordinates[k], 0, k};
  for (std::size_t k = 0; k < side.size(); ++k) bins[side.bins[k]].amount = side.amounts[k];
  boost::sort::pdqsort_branchless(bins.begin(), bins.end(),
                                  [](const Bin& x, const Bin& y) { return x.place < y.place; });
  return bins;
}

class Staircase {
 public:
  Staircase(const Sites& sites, const Sides& sides, int threads)
      : ground_metric_(sites.ground_metric), sides_(sides) {
    parallel_for(sides.from.size() + sides.to.size() > 10000 ? threads : 1, 2,
                 [&](std::size_t end, std::size_t /*thread*/) {
                   (end == 0 ? x_ : y_) = end == 0 ? sorted_bins(*sites.atoms, sides.from)
                                                   : sorted_bins(*sites.points, sides.to);
                 });
  }

  TransportResult climb() {
    // Potentials are sums along the stairs. From near the median they stay small, and so accurate,
    // on all but the outliers. The median itself is often a tie.
    const Amount half = std::llrint(0.4871234567 / kUnit);
    const auto median = [&](const std::vector<Bin>& bins) {
      std::size_t k = 0;
      Amount below = 0;
      while (below + bins[k].amount <= half) below += bins[k++].amount;
      return std::pair{k, half - below};
    };
    const auto [i, x_below] = median(x_);
    const auto [j, y_below] = median(y_);
    result_.source_potential.resize(x_.size());
    result_.target_potential.resize(y_.size());
    result_.moves.reserve(x_.size() + y_.size());
    walk(i, j, -1, x_below, y_below);
    std::ranges::reverse(result_.moves);
    walk(i, j, 1, x_[i].amount - x_below, y_[j].amount - y_below);
    long double bound = 0;
    long double size = 0;
    for (const auto& [bins, potential] :
         {std::pair{&x_, &result_.source_potential}, {&y_, &result_.target_potential}}) {
      for (const Bin& bin : *bins) {
        const double term = mass_of(bin.amount) * (*potential)[bin.index];
        bound += term;
        size += std::abs(term);
      }
    }
    result_.status = Status::kConverged;
    result_.cost = static_cast<double>(cost_);
    result_.cost_lower_bound =
        std::clamp(static_cast<double>(bound - 1e-15 * size), 0.0, result_.cost);
    return std::move(result_);
  }

 private:
  double cost(std::size_t i, std::size_t j) const {
    return ground_metric_.cost(&x_[i].place, &y_[j].place, 1);
  }

  void walk(std::size_t i, std::size_t j, std::ptrdiff_t direction, Amount supply, Amount demand) {
    const auto step = static_cast<std::size_t>(direction);
    long double f = 0;
    while (true) {
      const double here = cost(i, j);
      const long double g = here - f;
      result_.source_potential[x_[i].index] = static_cast<double>(f);
      result_.target_potential[y_[j].index] = static_cast<double>(g);
      const Amount amount = std::min(supply, demand);
      supply -= amount;
      demand -= amount;
      carry(x_[i], y_[j], amount, here);

      const bool more_x = i + step < x_.size();
      const bool more_y = j + step < y_.size();
      if (!more_x && !more_y) return;
      const bool tie =
          sides_.is_trace(supply + demand, x_[i].amount, y_[j].amount) || supply == demand;
      if (more_x && more_y && tie) {
        // Either way round the corner is tight, and so is anything between. The least change keeps
        // the potentials small. A trace is carried along, so that the totals still agree.
        const long double one = cost(i + step, j) - g;
        const long double other = f + cost(i + step, j + step) - cost(i, j + step);
        f = std::clamp(0.0L, std::min(one, other), std::max(one, other));
        supply += x_[i += step].amount;
        demand += y_[j += step].amount;
      } else if (more_x && (supply == 0 || !more_y)) {
        supply += x_[i += step].amount;
        f = cost(i, j) - g;
      } else {
        demand += y_[j += step].amount;
      }
    }
  }

  void carry(const Bin& from, const Bin& to, Amount amount, double cost) {
    if (amount == 0 || from.amount == 0 || to.amount == 0) return;
    if (sides_.is_trace(amount, from.amount, to.amount)) return;
    std::vector<PlanEntry>& moves = result_.moves;
    if (moves.empty() || moves.back().atom != from.index || moves.back().point != to.index)
      moves.push_back({from.index, to.index});
    moves.back().mass += mass_of(amount);
    cost_ += mass_of(amount) * cost;
  }

  GroundMetric ground_metric_;
  const Sides& sides_;
  std::vector<Bin> x_, y_;
  TransportResult result_;
  long double cost_ = 0;
};

}  // namespace

TransportResult solve_line(const Sites& sites, ConstValues a, ConstValues b, int threads) {
  const Sides sides(a, b);
  return Staircase(sites, sides, threads).climb();
}

}  // namespace wbary::exact
