// The vectorized sums of the Laplacian-weighted update.
#pragma once

#include <span>

#include "base/buffer.h"

namespace wbary {

struct Term {
  double factor;
  const double* values;
};

/// out = Σ neighbours factor (values - self) + Σ extras factor values. Taking the differences
/// first keeps the rounding error in proportion to the disagreement. `out` may be an extra.
void mix(std::span<const Term> neighbours, const double* self, std::span<const Term> extras,
         Values out);

/// Adds the terms in turn, to `out` if it `carries_on` and else to 0. The threads change no bit.
void add_terms(std::span<const Term> terms, bool carries_on, Values out, int threads);

}  // namespace wbary
