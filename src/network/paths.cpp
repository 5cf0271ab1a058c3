#include "network/paths.h"

#include <algorithm>
#include <cstdint>

namespace wbary {
namespace {

constexpr std::size_t kNone = SIZE_MAX;

}  // namespace

Paths::Paths(std::size_t size, const std::vector<Edge>& arcs, bool inwards)
    : order{0}, arc_of(size, kNone) {
  std::vector<std::vector<std::size_t>> onward(size);
  for (std::size_t arc = 0; arc < arcs.size(); ++arc)
    onward[inwards ? arcs[arc].b : arcs[arc].a].push_back(arc);
  for (std::size_t next = 0; next < order.size(); ++next) {
    for (const std::size_t arc : onward[order[next]]) {
      const std::size_t far = inwards ? arcs[arc].a : arcs[arc].b;
      if (far == 0 || arc_of[far] != kNone) continue;
      arc_of[far] = arc;
      order.push_back(far);
    }
  }
}

std::size_t Paths::first_unreached() const {
  return static_cast<std::size_t>(std::find(arc_of.begin() + 1, arc_of.end(), kNone) -
                                  arc_of.begin());
}

}  // namespace wbary
