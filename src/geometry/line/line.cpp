#include "geometry/line/line.h"

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/abandon.h"
#include "geometry/grid/separable.h"

namespace wbary {

SortedPlaces::SortedPlaces(ConstValues unsorted)
    : places(unsorted.begin(), unsorted.end()), order(unsorted.size()) {
  std::iota(order.begin(), order.end(), 0);
  if (std::ranges::is_sorted(places)) return;
  std::vector<std::pair<double, std::uint32_t>> pairs(size());
  for (std::uint32_t k = 0; k < size(); ++k) pairs[k] = {places[k], k};
  boost::sort::pdqsort_branchless(pairs.begin(), pairs.end(),
                                  [](const auto& a, const auto& b) { return a.first < b.first; });
  Cancellation::check();
  for (std::size_t k = 0; k < size(); ++k) std::tie(places[k], order[k]) = pairs[k];
}

std::optional<Sites> sites_on_line(const Geometry& geometry) {
  const SeparableCost* grid = geometry.separable();
  if (geometry.shared() != nullptr || (grid != nullptr && grid->shape.size() > 1))
    return std::nullopt;
  std::optional<Sites> sites = geometry.sites();
  return sites && sites->dimension() == 1 && sites->ground_metric.periods.empty() ? sites
                                                                                  : std::nullopt;
}

LineAtoms::LineAtoms(ConstValues atoms, const SortedPlaces& points)
    : SortedPlaces(atoms), lefts(size()), rights(size()) {
  const auto mean_step = [](const std::vector<double>& all) {
    return (all.back() - all[0]) / static_cast<double>(std::max<std::size_t>(all.size() - 1, 1));
  };
  const auto is_wide = [most = 3 * mean_step(places)](double a, double b) { return b - a > most; };
  const bool touch =
      size() > 1 && (places == points.places ||
                     (size() >= 32 && std::ranges::adjacent_find(places, is_wide) == places.end()));
  const double half = mean_step(points.places) / 2;
  for (std::size_t k = 0; k < size(); ++k) {
    const double x = places[k];
    const double before = k > 0 ? (x - places[k - 1]) / 2 : touch ? (places[1] - x) / 2 : half;
    const double after = k + 1 < size() ? (places[k + 1] - x) / 2 : touch ? before : half;
    const double reach = std::min({half, before, after});
    lefts[k] = x - (touch ? before : reach);
    rights[k] = x + (touch ? after : reach);
  }
}

QuantileFunction::QuantileFunction(std::shared_ptr<const LineAtoms> atoms, ConstValues mass)
    : atoms_(std::move(atoms)), levels_(mass.size() + 1) {
  // In units fine enough that cutting off each mass costs nothing.
  std::int64_t below = 0;
  for (const double each : mass) below += static_cast<std::int64_t>(each * 0x1p62);
  const long double factor = kTopLevel / static_cast<long double>(std::exchange(below, 0));
  const auto drift = static_cast<double>(factor * 0x1p9L - 1);
  for (std::size_t k = 0; k < mass.size(); ++k) {
    below += static_cast<std::int64_t>(mass[atoms_->order[k]] * 0x1p62);
    const std::int64_t level =
        (below + static_cast<std::int64_t>(drift * static_cast<double>(below)) + 256) >> 9;
    levels_[k + 1] = std::clamp(static_cast<double>(level), levels_[k], kTopLevel);
  }
  levels_.back() = kTopLevel;
}

double QuantileFunction::cost_to(ConstValues places, ConstValues others, bool squared) const {
  const std::vector<double>& own = atoms_->places;
  double sum = 0;
  double level = 0;
  for (std::size_t i = 0, j = 0; level < kTopLevel;) {
    const double next = std::min(levels_[i + 1], others[j + 1]);
    const double gap = std::abs(own[i] - places[j]);
    sum += (next - level) * (squared ? gap * gap : gap);
    level = next;
    i += levels_[i + 1] == next ? 1 : 0;
    j += others[j + 1] == next ? 1 : 0;
  }
  return sum / kTopLevel;
}

double QuantileFunction::squared_cost_to(const Ladder& others) const {
  double sum = 0;
  std::size_t place = 0;
  for (std::size_t i = 0; i < atoms_->size(); ++i)
    sum += others.between(levels_[i], levels_[i + 1], place).cost_from(atoms_->places[i]);
  return sum / kTopLevel;
}

}  // namespace wbary
