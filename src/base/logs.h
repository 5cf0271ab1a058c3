// The limits of arithmetic on logarithms.
#pragma once

#include <limits>

namespace wbary {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// Stands for log 0. It is finite so that differences of logarithms never turn into NaN, and so
/// large that adding any real logarithm leaves it unchanged.
inline constexpr double kLogZero = -1e300;
/// Anything below this is log 0.
inline constexpr double kLogFloor = -1e299;
/// A logarithm whose exponential is 0, but which is small enough to be mixed with real ones.
inline constexpr double kVanishing = -750;
/// A term this many nats below the largest of its sum is under the rounding error.
inline constexpr double kNegligible = 38;
/// Sums of plain products are exact to rounding while they stay above this share of their largest
/// input, since what underflows is below 1e-307 of it.
inline constexpr double kSafeRatio = 1e-285;
/// Plain products are not tried on inputs that span more nats than this.
inline constexpr double kSafeNats = 650;

}  // namespace wbary
