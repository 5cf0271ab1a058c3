#include "barycenter/solvable_costs.h"

#include <algorithm>
#include <array>
#include <map>

#include "base/logs.h"
#include "geometry/dense/matrix.h"
#include "geometry/offsets.h"

namespace wbary {
namespace {

void take_out_row_offsets(SolvableCosts& costs) {
  std::map<GeometryPtr, std::pair<GeometryPtr, std::shared_ptr<const std::vector<double>>>> done;
  for (std::size_t slot = 0; slot < costs.geometries.size(); ++slot) {
    GeometryPtr& geometry = costs.geometries[slot];
    const auto [entry, fresh] = done.try_emplace(geometry, geometry, nullptr);
    if (auto offsets = fresh ? remove_large_row_offsets(*geometry) : std::nullopt) {
      costs.highest_offset = std::max(costs.highest_offset, std::ranges::max(offsets->rows));
      entry->second = {offsets->reduced,
                       std::make_shared<std::vector<double>>(std::move(offsets->rows))};
    }
    std::tie(geometry, costs.row_offsets[slot]) = entry->second;
  }
}

void raise_prices(std::vector<GeometryPtr>& geometries, double stake) {
  std::map<GeometryPtr, GeometryPtr> done;
  for (GeometryPtr& geometry : geometries) {
    GeometryPtr& priced = done[geometry];
    if (!priced) priced = with_forbidden_price_above(geometry, stake);
    geometry = priced;
  }
}

}  // namespace

Geometry::Scale common_scale(const std::vector<GeometryPtr>& geometries, const Communicator& comm) {
  // A stored cost may be worked out only now, and not fit.
  comm.agree([&] {
    for (const GeometryPtr& geometry : geometries) geometry->scale();
  });
  std::array<double, 6> figures{kLogZero, kLogZero, 0, 0, 0, kLogZero};
  for (const GeometryPtr& geometry : geometries) {
    const Geometry::Scale scale = geometry->scale();
    figures = {std::max(figures[0], -scale.lowest),
               std::max(figures[1], scale.highest),
               std::max(figures[2], scale.spread),
               std::max(figures[3], scale.step),
               std::max(figures[4], scale.forbidden_cost),
               scale.forbidden_cost > 0 ? std::max(figures[5], scale.detour_cost) : figures[5]};
  }
  comm.max(figures);
  return {-figures[0], figures[1], figures[2], figures[3], figures[4], figures[5]};
}

SolvableCosts solvable_costs(std::vector<GeometryPtr> geometries, ConstValues weights,
                             std::optional<double> rho, double reg, const Communicator& comm) {
  SolvableCosts costs{std::move(geometries)};
  costs.row_offsets.resize(costs.geometries.size());
  const Geometry::Scale& scale = costs.scale = common_scale(costs.geometries, comm);
  if (!rho && std::max(-scale.lowest, scale.highest) > kLargeOffset * scale.spread) {
    comm.agree([&] {
      take_out_row_offsets(costs);
      // What is left of the costs may be so small that their price for a forbidden move is below
      // reg.
      raise_prices(costs.geometries, reg / 10);
    });
    costs.highest_offset = comm.max(costs.highest_offset);
    costs.scale = common_scale(costs.geometries, comm);
  }
  if (scale.forbidden_cost == 0) return costs;
  // Every price must also be above the dearest move that any agent is allowed.
  costs.stake = std::max(std::max(scale.spread, rho.value_or(0)) * std::ranges::max(weights) /
                             std::ranges::min(weights),
                         2e-3 * (scale.highest - scale.lowest));
  comm.agree([&] { raise_prices(costs.geometries, costs.stake); });
  costs.scale = common_scale(costs.geometries, comm);
  return costs;
}

}  // namespace wbary
