#include "geometry/sparse/sampling.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/abandon.h"
#include "geometry/cloud/cloud.h"

namespace wbary {
namespace {

/// A sample's members are this much closer than a grid's would be, since they lie unevenly.
constexpr double kCloseness = 0.75;
/// A round on fewer points than this takes no time worth saving.
constexpr std::size_t kFewPoints = 500;
/// The last level still has a few members across the points' whole extent.
constexpr double kWidestSeparation = 1.0 / 30;

}  // namespace

Neighbours::Neighbours(const Geometry& geometry, double reach, std::size_t most, int threads)
    : starts(geometry.atoms() + 1) {
  std::vector<std::vector<Entry>> lists(geometry.atoms());
  const std::vector<double> level(geometry.points());
  const CostSearch::Query query{level};
  const Abandonment never(nullptr);
  geometry.search()->find(
      CostSearch::kAtoms, {&query, 1}, 1, reach, threads, [&](const CostSearch::Found& found) {
        std::vector<Entry> all(found.partners.size());
        for (std::size_t k = 0; k < all.size(); ++k)
          all[k] = {static_cast<float>((found.values[k] - found.least) / reach), found.partners[k]};
        lists[found.member].resize(std::min(most, all.size()));
        const auto key = [](const Entry& entry) { return std::pair(entry.excess, entry.point); };
        std::ranges::partial_sort_copy(all, lists[found.member], {}, key, key);
      });
  for (std::size_t atom = 0; atom < lists.size(); ++atom) {
    entries.insert(entries.end(), lists[atom].begin(), lists[atom].end());
    starts[atom + 1] = entries.size();
  }
}

Sampling::Sampling(GeometryPtr own, double step, int threads) : step_(step), threads_(threads) {
  const double widest = kWidestSeparation * own->scale().spread;
  levels_.push_back({own->points(), std::move(own)});
  while (separation(levels()) < widest && levels_.back().size > 16) add_level();
}

Sampling::Sampling(const std::vector<double>& sizes) {
  for (const double size : sizes) levels_.push_back({static_cast<std::size_t>(size)});
}

std::shared_ptr<const Sampling> Sampling::of(const GeometryPtr& geometry, double step,
                                             int threads) {
  if (geometry->search() == nullptr || geometry->points() <= kFewPoints || !(step > 0) ||
      16 * kCloseness * step >= kWidestSeparation * geometry->scale().spread)
    return nullptr;
  if (has_free_stays(*geometry)) return std::make_shared<Sampling>(geometry, step, threads);
  const std::optional<Sites> sites = geometry->sites();
  if (!sites) return nullptr;
  return std::make_shared<Sampling>(
      cloud_geometry({sites->points, sites->points, sites->ground_metric}), step, threads);
}

double Sampling::separation(std::size_t level) const {
  return std::ldexp(kCloseness * step_, static_cast<int>(2 * level));
}

// Each point in turn joins the sample, unless it is too close to a member.
void Sampling::add_level() {
  const Geometry& fine = *levels_.back().own;
  const Neighbours neighbours(fine, separation(levels()), 64, threads_);
  Level next{.parents = Order(fine.points())};
  std::vector<float> distances(fine.points(), 2);
  for (std::uint32_t point = 0; point < fine.points(); ++point) {
    if (distances[point] <= 1) continue;
    for (const auto [excess, other] : neighbours.of(point)) {
      if (excess >= distances[other]) continue;
      distances[other] = excess;
      next.parents[other] = static_cast<std::uint32_t>(next.members.size());
    }
    distances[point] = 0;
    next.parents[point] = static_cast<std::uint32_t>(next.members.size());
    next.members.push_back(point);
  }
  next.size = next.members.size();
  next.own = fine.search()->among(next.members, next.members);
  levels_.push_back(std::move(next));
}

int Sampling::coarsest() const {
  std::size_t level = 0;
  while (level + 1 < levels() && size(level) > kFewPoints) ++level;
  return static_cast<int>(level);
}

Order Sampling::members(std::size_t level, std::size_t finer) const {
  Order members = all_of(size(level));
  for (; level > finer; --level) {
    for (std::uint32_t& member : members) member = levels_[level].members[member];
  }
  return members;
}

std::vector<double> Sampling::gathered(std::size_t level, ConstValues mass) const {
  if (level == 0) return {mass.begin(), mass.end()};
  const std::vector<double> fine = gathered(level - 1, mass);
  std::vector<double> coarse(size(level));
  for (std::size_t k = 0; k < fine.size(); ++k) coarse[levels_[level].parents[k]] += fine[k];
  return coarse;
}

}  // namespace wbary
