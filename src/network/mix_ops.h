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

/// out = Σ terms, added in turn. `out` may be one of them.
void add_doubles(std::span<const Term> terms, Values out);

/// top = max(top, |x|)
void raise_to(ConstValues x, Values top);

/// Adds x to `sum`, rounded to the last place of `anchor`. While the sum stays below the anchor no
/// addition rounds again, so any order of additions gives the same bits.
void add_rounded(ConstValues x, ConstValues anchor, Values sum);

}  // namespace wbary
