// The vectorized passes of a quasi-Newton round.
#pragma once

#include <array>

#include "base/buffer.h"
#include "iterate/secants.h"

namespace wbary {

/// An agent's remembered directions and steps, with the newest direction first. Their number is
/// odd.
struct Memory {
  static constexpr std::size_t kMost = 2 * Secants::kDepth + 1;

  std::array<double*, kMost> vectors{};
  std::size_t size = 0;

  /// The same vectors, from that cell on.
  Memory from(std::size_t cell) const {
    Memory later = *this;
    for (std::size_t i = 0; i < size; ++i) later.vectors[i] += cell;
    return later;
  }
};

/// slopes[i] = <exp(log_q) - base, vectors[i]>. Returns <exp(log_q), |vectors[0]|>, which is small
/// near the solution.
double measure_slopes(ConstValues log_q, ConstValues base, const Memory& memory, Values slopes);

/// The same slopes but the first, which is left alone, so the newest direction need not exist yet.
/// It also writes exp(log_q) - base.
void measure_earlier_slopes(ConstValues log_q, ConstValues base, const Memory& memory,
                            Values slopes, Values gradient);

/// step = Σ factors[i] vectors[i], and then point += step. `step` may be one of the vectors. Before
/// that, any `rest` is added to the newest direction.
void take_step(const Memory& memory, ConstValues rest, ConstValues factors, Values step,
               Values point);

}  // namespace wbary
