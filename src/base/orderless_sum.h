// A sum of doubles that has the same bits in any order and any grouping. Each term is cut into
// digits of 26 bits at fixed places, and digits of one place are added without carrying, which is
// exact for up to 2^27 terms. Only the four highest places that any term reaches are kept, so what
// is lost of a term is below 2^-78 of the largest.
#pragma once

#include <cstddef>
#include <span>

namespace wbary::orderless {

/// A sum is this many doubles, which start as zeros.
inline constexpr std::size_t kSize = 6;
using Sum = std::span<double, kSize>;
using ConstSum = std::span<const double, kSize>;

void add(double term, Sum sum);
void merge(ConstSum other, Sum sum);
double value(ConstSum sum);

}  // namespace wbary::orderless
