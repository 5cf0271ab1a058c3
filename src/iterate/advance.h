// The vectorized update of momentum.h.
#pragma once

#include "base/buffer.h"

namespace wbary {

struct Stride {
  double theta;
  double gain;  ///< (1 + boost) / (B θ); 1 with θ = 1 means no momentum.
};

struct Movement {
  double progress;  ///< <q - base, x_new - x_old>: positive when the move went uphill.
  double activity;  ///< <q, |d|>: small near the solution.
};

/// Applies the step `length * d` to x and w, with q = exp(log_q). An empty base is zero.
Movement advance(Stride stride, double length, ConstValues d, ConstValues log_q, ConstValues base,
                 Values x, Values w);

}  // namespace wbary
