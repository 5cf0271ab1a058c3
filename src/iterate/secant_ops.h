// The two vectorized passes of a quasi-Newton round.
#pragma once

#include <array>

#include "base/buffer.h"
#include "iterate/secants.h"

namespace wbary {

/// An agent's remembered directions and steps, with the newest direction first. Their number is
/// odd.
struct Memory {
  static constexpr std::size_t kMost = 2 * Secants::kDepth + 1;

  std::array<const double*, kMost> vectors{};
  std::size_t size = 0;
};

/// slopes[i] = <exp(log_q) - base, vectors[i]>. Returns <exp(log_q), |vectors[0]|>, which is small
/// near the solution.
double measure_slopes(ConstValues log_q, ConstValues base, const Memory& memory, Values slopes);

/// step = Σ factors[i] vectors[i], and then point += step. `step` may
/// be one of the vectors.
void take_step(const Memory& memory, ConstValues factors, Values step, Values point);

}  // namespace wbary
