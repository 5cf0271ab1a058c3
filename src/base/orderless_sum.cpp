#include "base/orderless_sum.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

namespace wbary::orderless {
namespace {

constexpr int kBits = 26;
constexpr std::size_t kPlaces = 4;
/// After the places, highest first: the number of the highest, and the sum of non-finite terms.
constexpr std::size_t kTop = kPlaces;
constexpr std::size_t kSpecial = kPlaces + 1;

}  // namespace

void add(double term, Sum sum) {
  if (term == 0) return;
  if (!std::isfinite(term)) {
    sum[kSpecial] += term;
    return;
  }
  // |term| = mantissa 2^(position - 1074)
  constexpr std::uint64_t kHidden = std::uint64_t{1} << 52;
  constexpr std::uint64_t kDigit = (1U << kBits) - 1;
  const auto bits = std::bit_cast<std::uint64_t>(std::abs(term));
  const std::uint64_t mantissa = bits < kHidden ? bits : bits % kHidden + kHidden;
  const int position = std::max(static_cast<int>(bits >> 52), 1) - 1;
  const int shift = position % kBits;
  const int top = position / kBits + 2;
  const auto digit = [&](std::uint64_t shifted) {
    return std::copysign(static_cast<double>(static_cast<std::int64_t>(shifted & kDigit)), term);
  };
  merge(std::array<double, kSize>{digit(mantissa >> (2 * kBits - shift)),
                                  digit(mantissa >> (kBits - shift)), digit(mantissa << shift), 0,
                                  static_cast<double>(top), 0},
        sum);
}

void merge(ConstSum other, Sum sum) {
  sum[kSpecial] += other[kSpecial];
  if (other[kTop] > sum[kTop]) {
    const auto rise = static_cast<std::size_t>(other[kTop] - sum[kTop]);
    for (std::size_t place = kPlaces; place-- > 0;)
      sum[place] = place >= rise ? sum[place - rise] : 0;
    sum[kTop] = other[kTop];
  }
  const auto fall = static_cast<std::size_t>(sum[kTop] - other[kTop]);
  for (std::size_t place = fall; place < kPlaces; ++place) sum[place] += other[place - fall];
}

double value(ConstSum sum) {
  if (sum[kTop] == 0) return sum[kSpecial];
  double total = 0;
  for (std::size_t place = 0; place < kPlaces; ++place) total = total * (1 << kBits) + sum[place];
  const int lowest = static_cast<int>(sum[kTop]) - static_cast<int>(kPlaces - 1);
  return std::ldexp(total, lowest * kBits - 1074) + sum[kSpecial];
}

}  // namespace wbary::orderless
