// What to tell a user who left the accuracy to wbary. Each warning names the setting that mends its
// cause.
#pragma once

#include <optional>
#include <string>

#include "barycenter/model.h"
#include "geometry/cost.h"
#include "problem/domain.h"
#include "wbary/barycenter/barycenter.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// The bounds' width as a share of the cost.
double relative_width(double lower, double upper);

/// For pairs that `options` solved, the widest of whose bounds have this relative width.
std::optional<std::string> pair_warning(const TransportOptions& options, Status status,
                                        double width);

/// How far a pair's Sinkhorn divergence may be from its unregularized cost, as a share of that.
double divergence_gap(const TransportResult& result);
std::optional<std::string> divergence_warning(const Accuracy& accuracy, Status status, double gap);

/// For a barycenter that keeps the blur of the default reg, and whose cost is not proved to 1%.
std::optional<std::string> barycenter_warning(const SolvedBarycenter& solved,
                                              const Model::Traits& traits);
/// For a sharpened one whose cost is not proved to be within 1% of its exact cost.
std::optional<std::string> cost_note(const SolvedBarycenter& solved);

/// For a grid over clouds, whose `core_spreads` are given, and whose costs may count each axis in
/// units of `spreads`.
std::optional<std::string> grid_warning(const Domain& domain, ConstValues cores,
                                        ConstValues spreads, double reg);

/// Notes on what was clipped and, if `scaled`, on totals that differ widely. A total of 0 is no
/// measure's.
std::vector<std::string> mass_notes(ConstValues totals, ConstValues clipped, bool scaled,
                                    FunctionRef<std::string(std::size_t)> name_of);

/// How a default `reg` came about, such as "the cost of one step".
std::string origin_of_reg(double reg, const Geometry::Scale& scale, bool on_a_grid,
                          const Model::Traits& traits);

}  // namespace wbary
