#include "problem/pair.h"

#include <unordered_map>

#include "base/machine.h"
#include "base/random.h"
#include "geometry/sites.h"
#include "models/table.h"

namespace wbary {
namespace {

/// A cloud's distinct points. A photograph has far fewer colours than pixels, and pixels of one
/// colour must all get the same new one.
struct DistinctPoints {
  explicit DistinctPoints(const Measure& cloud)
      : points{cloud.points.dimension}, entries(cloud.mass.size()) {
    const auto site = [&](std::size_t k) {
      return ConstValues(place_of(cloud.points, k), points.dimension);
    };
    const auto hash = [&](std::size_t k) { return hash_values(0, site(k)); };
    const auto equal = [&](std::size_t a, std::size_t b) {
      return std::ranges::equal(site(a), site(b));
    };
    std::unordered_map<std::size_t, std::uint32_t, decltype(hash), decltype(equal)> seen(
        1 << 16, hash, equal);
    for (std::size_t k = 0; k < entries.size(); ++k) {
      const auto [entry, fresh] = seen.try_emplace(k, masses.size());
      if (fresh) {
        points.coordinates.insert(points.coordinates.end(), site(k).begin(), site(k).end());
        masses.push_back(0);
      }
      masses[entries[k] = entry->second] += cloud.mass[k] * cloud.total;
    }
  }

  /// From rows for the distinct points to rows for all.
  std::vector<double> spread(const std::vector<double>& rows) const {
    const std::size_t width = rows.size() / masses.size();
    std::vector<double> all(entries.size() * width);
    for (std::size_t k = 0; k < all.size(); ++k)
      all[k] = rows[entries[k / width] * width + k % width];
    return all;
  }

  Points points;
  std::vector<double> masses;
  std::vector<std::uint32_t> entries;
};

TransportResult solve_colours(const Space& space, const Measure& source, const Measure& target,
                              TransportOptions options) {
  const DistinctPoints from(source);
  const DistinctPoints to(target);
  if (options.map_onto) options.map_onto = to.points;
  TransportResult result =
      solve_transport(space.between(from.points, to.points), from.masses, to.masses, options);
  result.source_potential = from.spread(result.source_potential);
  result.target_potential = to.spread(result.target_potential);
  result.map.coordinates = from.spread(result.map.coordinates);
  return result;
}

std::vector<double> unscaled(const Measure& measure) {
  std::vector<double> mass = measure.mass;
  for (double& value : mass) value *= measure.total;
  return mass;
}

}  // namespace

TransportResult solve_pair(const Space& space, const Share& share, std::size_t from, std::size_t to,
                           const TransportOptions& options) {
  const Measure& source = share.measures[from];
  const Measure& target = share.measures[to];
  try {
    const std::size_t bins = source.mass.size() + target.mass.size();
    require_memory(static_cast<double>(bins * (90 + 8 * source.points.dimension)), "the solve",
                   "‹resize› the measures, or give fewer points");
    if (make_model(ModelChoice::of(options))->traits().keeps_totals())
      return solve_transport(space.between(from, to), unscaled(source), unscaled(target), options);
    if (!source.picture.empty() && !options.keep_plan && !options.keep_moves)
      return solve_colours(space, source, target, options);
    return solve_transport(space.between(from, to), source.mass, target.mass, options);
  } catch (const InputError& error) {
    refuse_at(fmt::format("from {} to {}: ", source.name, target.name), error);
  }
}

Field recoloured(const Measure& from, Points map) {
  const bool is_grey = from.headings.size() == 1;
  Field field{{.shape = from.picture, .colour = !is_grey}, std::move(map.coordinates)};
  if (is_grey) field.domain.shape.pop_back();
  field.tones = {{from.white.value_or(1)}, from.white, false, true};
  for (const double mass : from.mass) field.opacity.push_back(mass * from.total);
  if (std::ranges::all_of(field.opacity, [](double share) { return share > 1 - 1e-9; }) ||
      !from.counted)
    field.opacity.clear();
  return field;
}

}  // namespace wbary
