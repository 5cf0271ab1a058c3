// What a search can still hope for beyond a node v that it has reached at a distance d. A square is
// above its tangent at any T, so for every w that lies behind v,
//     distance(w)² - g(w)  ≥  2 T d - T² + min over w of (2 T distance(v, w) - g(w)).
// That minimum does not depend on the source, and is found for a ladder of T as they are needed.
#pragma once

#include <array>
#include <cmath>
#include <mutex>

#include "geometry/mesh/edge_graph.h"

namespace wbary {

/// Any thread may use it. It refers to the graph.
class Outlook {
 public:
  /// The bound is slope × d + offset + floors[v].
  struct Tangent {
    double slope = 0, offset = 0;
    const double* floors = nullptr;
  };

  /// `by_node` is g. Log 0 leaves a node out.
  Outlook(const EdgeGraph& graph, bool squared, std::vector<double> by_node)
      : potential(std::move(by_node)),
        highest(std::ranges::max(potential)),
        graph_(graph),
        squared_(squared) {}

  /// Those just below and above a distance.
  std::array<Tangent, 2> tangents(double distance) const {
    const double rung = squared_ ? std::log(graph_.longest_seen / distance) / std::log(kRatio) : 0;
    const auto above = static_cast<std::size_t>(std::clamp(rung, 0.0, kRungs - 2.0));
    return {tangent(above), tangent(squared_ ? above + 1 : above)};
  }

  const std::vector<double> potential;
  const double highest;

 private:
  static constexpr std::size_t kRungs = 24;
  static constexpr double kRatio = 1.4;

  Tangent tangent(std::size_t rung) const {
    const double touch = squared_ ? graph_.longest_seen / std::pow(kRatio, rung) : 0;
    const double slope = squared_ ? 2 * touch : 1;
    std::call_once(found_[rung], [&] {
      for (const double value : potential) floors_[rung].push_back(-value);
      graph_.flatten(floors_[rung], slope);
    });
    // With room for the rounding of long sums.
    return {slope, -touch * touch - 1e-10 * (std::abs(highest) + slope * graph_.longest_seen),
            floors_[rung].data()};
  }

  const EdgeGraph& graph_;
  bool squared_;
  mutable std::array<std::once_flag, kRungs> found_;
  mutable std::array<std::vector<double>, kRungs> floors_;
};

}  // namespace wbary
