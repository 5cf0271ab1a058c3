#include "problem/globe.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/text.h"

namespace wbary {
namespace {

/// `way` is north or east, and `name` lat or lon.
bool runs(const Dimension& axis, std::string_view way, std::string_view name) {
  std::string units = lower_case(axis.units);
  std::erase_if(units, [](char c) { return c == '_' || c == ' '; });
  for (const std::string start : {"degrees", "degree"}) {
    if (units == start + std::string(way) || units == start + way[0]) return true;
  }
  const std::string plain = plain_name(axis.name.substr(0, axis.name.find_first_of("([")));
  return plain == name && (units.empty() || plain_units(units) == "degrees");
}

}  // namespace

std::optional<std::array<std::size_t, 2>> find_degrees(const Dimensions& axes) {
  const auto find = [&](std::string_view way, std::string_view name) {
    const auto is_it = [&](const Dimension& axis) { return runs(axis, way, name); };
    return static_cast<std::size_t>(std::ranges::find_if(axes, is_it) - axes.begin());
  };
  const std::array found{find("north", "lat"), find("east", "lon")};
  if (std::ranges::max(found) == axes.size() || found[0] == found[1]) return std::nullopt;
  return found;
}

std::optional<Globe> Globe::of_columns(const std::vector<std::string>& names) {
  if (names.size() != 2) return std::nullopt;
  Dimensions axes(2);
  axes[0].name = names[0];
  axes[1].name = names[1];
  const auto found = find_degrees(axes);
  return found ? std::optional(Globe{(*found)[1] == 0}) : std::nullopt;
}

Points Globe::for_solver(Points places) const {
  for (std::size_t k = 0; k + 1 < places.coordinates.size() && longitude_first; k += 2)
    std::swap(places.coordinates[k], places.coordinates[k + 1]);
  return places;
}

Points Globe::as_in_inputs(Points places) const {
  for (std::size_t k = 1; k < places.coordinates.size() && eastward; k += 2)
    places.coordinates[k] += places.coordinates[k] < 0 ? 360 : 0;
  return for_solver(std::move(places));
}

void unwrap_longitudes(Points& places, std::size_t column, ConstValues masses) {
  constexpr double kDegree = std::numbers::pi / 180;
  const auto longitude = [&](std::size_t k) -> double& {
    return places.coordinates[k * places.dimension + column];
  };
  double east = 0, ahead = 0, greatest = 0;
  for (std::size_t k = 0; k < masses.size(); ++k) {
    east += masses[k] * std::sin(kDegree * longitude(k));
    ahead += masses[k] * std::cos(kDegree * longitude(k));
    greatest = std::max(greatest, longitude(k));
  }
  double mean = std::atan2(east, ahead) / kDegree;
  if (greatest > 180 && mean < -1e-9) mean += 360;
  for (std::size_t k = 0; k < masses.size(); ++k)
    longitude(k) -= 360 * std::round((longitude(k) - mean) / 360);
}

}  // namespace wbary
