// Latitudes and longitudes among a problem's labels.
#pragma once

#include <array>
#include <optional>

#include "problem/dimension.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// Which two of these are a latitude and a longitude, by their units or else their names.
std::optional<std::array<std::size_t, 2>> find_degrees(const Dimensions& axes);

/// How the inputs write a place. Solvers take the latitude first, and give longitudes within ±180.
struct Globe {
  /// If these are the names of a latitude and a longitude, and of nothing else.
  static std::optional<Globe> of_columns(const std::vector<std::string>& names);

  Points for_solver(Points places) const;
  Points as_in_inputs(Points places) const;

  bool longitude_first = false;
  bool eastward = false;  ///< Longitudes run from 0 to 360.
};

/// Adds or takes whole turns, so that the longitudes in this column lie around their mean.
void unwrap_longitudes(Points& places, std::size_t column, ConstValues masses);

}  // namespace wbary
