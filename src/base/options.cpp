#include "wbary/options.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace wbary {

std::size_t Block::size(std::size_t total) const {
  const std::size_t wanted =
      count ? *count
            : static_cast<std::size_t>(std::llround(fraction * static_cast<double>(total)));
  return std::clamp<std::size_t>(wanted, 1, total);
}

std::string_view name(Status status) {
  constexpr std::array kNames{"converged", "max_rounds",  "epsilon_unreachable",
                              "diverged",  "interrupted", "failed"};
  return kNames.at(static_cast<std::size_t>(status));
}

std::string_view name(Steps steps) {
  return std::array{"auto", "scaled", "lipschitz"}.at(static_cast<std::size_t>(steps));
}

std::string_view version() { return WBARY_VERSION; }

}  // namespace wbary
