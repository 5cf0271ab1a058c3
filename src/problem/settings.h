// What a user may say about a problem, typed, so that every front end assembles it the same way.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "base/refuse.h"
#include "geometry/sites.h"
#include "problem/array.h"
#include "problem/measure.h"
#include "wbary/geometry/geometry.h"
#include "wbary/network/graph.h"

namespace wbary {

struct Origins {
  /// How a message introduces a setting, such as "job.toml: line 3: grid is '0'".
  std::function<std::string(std::string_view setting)> introduce;

  [[noreturn]] void reject(std::string_view setting, std::string_view reason) const {
    throw_input_error(
        fmt::format("{}: {}", introduce ? introduce(setting) : fmt::format("‹{}›", setting),
                    reason),
        setting);
  }
};

/// Where the measures lie and what it costs to move them.
struct SpaceSettings {
  std::variant<Metric, ArraySource> cost;
  std::vector<double> spacing;  ///< None, one for all axes, or one for each.
  std::optional<ArraySource> support;
  bool points = false;       ///< The measures are clouds.
  std::vector<double> grid;  ///< Cells along each axis of the clouds' bounding box.
  Origins origins;
  std::optional<std::vector<std::size_t>> periodic;  ///< The axes that wrap around; empty for all.
  bool standardize = false;
  std::vector<double> spreads;  ///< To standardize by; by default, those of the measures at hand.
  std::optional<std::size_t> free_support;
  /// Nothing else that was asked for needs a fixed support, so clouds of many axes get a free one.
  bool may_be_free = false;
  bool prefers_points = false;  ///< Nothing asks for one either, so all clouds do.
  /// The cost was left open, so latitudes and longitudes are places on the Earth.
  bool finds_globe = false;
  bool needs_own_costs = false;  ///< Those between the barycenter's points are wanted too.
  bool sharpens = false;         ///< They are wanted if the measures lie on those points.
  bool keeps_totals = false;     ///< The measures' masses are not scaled to 1.
  bool recognizes_grids = true;  ///< A matrix of a grid's squared distances is solved as that grid.
  std::optional<Measure> layout;  ///< That measures are brought to; by default, the first one's.
  bool resized = false;           ///< The measures were brought to one shape.

  bool by_position = false;  ///< Names and places are ignored, but for the first measure's.
  /// Unless it is given points, the barycenter of clouds lies wherever it falls.
  bool prefers_free = false;

  /// For spectra that have an axis: the barycenter's. By default it is theirs, or covers them all.
  std::vector<double> axis{};
  std::optional<ArraySource> mesh{};
  bool geodesic = false;  ///< Its cost is the length of a path, and not that length's square.
  /// If set, reads a measure whose mass lies on the cells that are allowed.
  std::function<Measure()> mask{};
  bool allows_gaps = false;  ///< Even where the mask allows mass.
  bool masks_gaps =
      false;  ///< Without a mask, a cell that is a gap in every measure is not allowed.

  /// Whether the barycenter of clouds of this dimension has a free support.
  bool is_free(std::size_t dimension) const {
    const auto* metric = std::get_if<Metric>(&cost);
    const bool is_unplaced =
        points && !support && grid.empty() && spacing.empty() && metric != nullptr;
    return free_support ||
           (is_unplaced && (prefers_free || (may_be_free && (dimension > 3 || prefers_points) &&
                                             is_squared(*metric))));
  }
};

/// A user's graph, with what its reader skipped or assumed.
struct NotedGraph {
  Graph graph;
  std::vector<std::string> notes;
};

struct GraphSettings {
  std::string name = "auto";  ///< A topology, or the name of what `read` reads.
  /// If set, gives the user's own graph, with one node for each of `measures`.
  std::function<NotedGraph(std::size_t measures)> read;
  std::uint64_t seed = 0;
  bool needs_edges = false;  ///< The method works edge by edge, so `auto` must not be a tree.
};

/// Whether spare ranks share the agents' measures.
enum class Split { kAuto, kAlways, kNever };

struct BarycenterSettings {
  SpaceSettings space;
  std::optional<ArraySource> weights;  ///< One row or one column. Default: equal.
  GraphSettings graph;
  Split split = Split::kAuto;
  bool moves_blocks = false;  ///< The method needs each dual vector whole on one rank.
  bool reads_whole = false;   ///< A measure cannot be read in parts.
};

}  // namespace wbary
