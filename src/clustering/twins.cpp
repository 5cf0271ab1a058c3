// Each measure is known by the means of two random functions of place.
#include "clustering/twins.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "base/random.h"
#include "geometry/cost.h"

namespace wbary {

std::vector<std::size_t> first_twins(std::span<const Agent> agents,
                                     std::span<const PointCloud> clouds, const RankLayout& layout) {
  constexpr double kRounding = 1e-14;
  std::array<std::vector<double>, 2> means;
  const auto add = [&](ConstValues masses, const auto& hash_of) {
    std::array<long double, 2> sums{};
    long double total = 0;
    for (std::size_t k = 0; k < masses.size(); ++k) {
      if (masses[k] == 0) continue;
      const std::uint64_t hash = hash_of(k);
      sums[0] += masses[k] * static_cast<double>(hash >> 32) * 0x1p-32;
      sums[1] += masses[k] * static_cast<double>(hash & 0xffffffff) * 0x1p-32;
      total += masses[k];
    }
    for (std::size_t side = 0; side < 2; ++side)
      means[side].push_back(static_cast<double>(sums[side] / total));
  };
  const auto add_points = [&](ConstValues masses, const Points& points) {
    add(masses, [&](std::size_t k) {
      std::uint64_t hash = 0;
      for (const double x : ConstValues(place_of(points, k), points.dimension))
        hash = hash_combine(hash, std::bit_cast<std::uint64_t>(x + 0.0));  // -0 is 0.
      return hash;
    });
  };
  const Geometry* previous = nullptr;
  std::optional<Sites> sites;
  std::uint64_t costs = 0;  // They stand for the places, where those are not known.
  for (const auto& [measure, geometry] : agents) {
    if (std::exchange(previous, geometry.get()) != geometry.get()) {
      sites = geometry->sites();
      if (!sites) costs = geometry->fingerprint();
    }
    sites ? add_points(measure, *sites->atoms)
          : add(measure, [&](std::size_t k) { return hash_combine(costs, k); });
  }
  for (const auto& [points, masses] : clouds) add_points(masses, points);
  for (std::vector<double>& side : means) side = layout.gather(side);

  std::vector<std::size_t> order(means[0].size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::ranges::sort(order, {}, [&](std::size_t k) { return means[0][k]; });
  std::vector<std::size_t> twins(order.size());
  for (auto first = order.begin(); first != order.end();) {
    const auto last = std::find_if(first, order.end(), [&](std::size_t k) {
      return means[0][k] - means[0][*first] > kRounding ||
             std::abs(means[1][k] - means[1][*first]) > kRounding;
    });
    const std::size_t least = *std::min_element(first, last);
    for (; first != last; ++first) twins[*first] = least;
  }
  return twins;
}

}  // namespace wbary
