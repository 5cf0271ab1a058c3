#include "wbary/options.h"

#include <algorithm>
#include <cmath>

namespace wbary {

std::size_t Block::size(std::size_t total) const {
  const std::size_t wanted =
      count ? *count
            : static_cast<std::size_t>(std::llround(fraction * static_cast<double>(total)));
  return std::clamp<std::size_t>(wanted, 1, total);
}

std::string_view name(Status status) {
  switch (status) {
    case Status::kConverged:
      return "converged";
    case Status::kMaxRounds:
      return "max_rounds";
    case Status::kInterrupted:
      return "interrupted";
    case Status::kEpsilonUnreachable:
      return "epsilon_unreachable";
    case Status::kDiverged:
      return "diverged";
    case Status::kFailed:
      break;
  }
  return "failed";
}

std::string_view version() { return WBARY_VERSION; }

}  // namespace wbary
