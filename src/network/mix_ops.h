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

/// out = Σ terms, added in turn. `out` may be one of the first two.
using AddTerms = void (*)(std::span<const Term> terms, Values out);
void add_doubles(std::span<const Term> terms, Values out);
/// Here each double holds two values of single precision, and the factors are left out.
void add_singles(std::span<const Term> terms, Values out);
/// pairs = factor (x - origin), and out = origin + the values of pairs from `first` on. An empty
/// origin is 0.
void to_singles(double factor, ConstValues x, ConstValues origin, Values pairs);
void from_singles(ConstValues pairs, std::size_t first, ConstValues origin, Values out);

/// top = max(top, |x|)
void raise_to(ConstValues x, Values top);

/// Adds x to `sum`, rounded to the last place of `anchor`. While the sum stays below the anchor no
/// addition rounds again, so any order of additions gives the same bits.
void add_rounded(ConstValues x, ConstValues anchor, Values sum);

}  // namespace wbary
