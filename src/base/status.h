#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "wbary/options.h"

namespace wbary {

/// From the best ending to the worst. The enum's own order is fixed by the released headers, and
/// starts with failure.
inline constexpr std::array kStatusBySeverity{Status::kConverged,          Status::kMaxRounds,
                                              Status::kEpsilonUnreachable, Status::kDiverged,
                                              Status::kInterrupted,        Status::kFailed};

constexpr std::size_t severity(Status status) {
  return static_cast<std::size_t>(std::ranges::find(kStatusBySeverity, status) -
                                  kStatusBySeverity.begin());
}

/// The status of a result that two solves have gone into.
constexpr Status worse(Status a, Status b) { return severity(a) < severity(b) ? b : a; }

}  // namespace wbary
