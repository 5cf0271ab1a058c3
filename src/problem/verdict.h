// What to tell a user who left the accuracy to wbary. Each warning names the flag that mends its
// cause.
#pragma once

#include <optional>
#include <string>

#include "geometry/cost.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// The bounds' width as a share of the cost.
double relative_width(double lower, double upper);

/// For pairs that `method` solved, the widest of whose bounds have this relative width.
std::optional<std::string> pair_warning(const Accuracy& accuracy, TransportMethod method,
                                        Status status, double width);

/// A barycenter's default blurs over a cell, so this speaks only when that is most of its cost.
std::optional<std::string> barycenter_warning(const Accuracy& accuracy, double lower, double upper);

/// How a default `reg` came about, such as "the cost of one step".
std::string origin_of_reg(double reg, const Geometry::Scale& scale, bool on_a_grid);

}  // namespace wbary
