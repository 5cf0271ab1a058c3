#pragma once

#include "base/buffer.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// A spread below this share of the mean is the rounding of single precision.
inline constexpr double kRoundingSpread = 3e-7;

/// x → shift + (x - centre) M
class AffineMap {
 public:
  /// The identity.
  AffineMap() = default;
  /// From `stored`.
  AffineMap(std::size_t dimension, std::vector<double> values)
      : dimension_(dimension), values_(std::move(values)) {}

  /// The identity, stored as any other.
  static AffineMap identity(std::size_t dimension);
  /// By least squares. With too few points for that, it matches each axis's mean and spread.
  /// Directions in which `from` does not vary are only shifted. The masses sum to 1.
  static AffineMap nearest(const Points& from, const Points& to, ConstValues masses);
  /// The optimal transport between Gaussians with the moments of the two clouds.
  static AffineMap matching_moments(const Points& from, ConstValues from_masses, const Points& to,
                                    ConstValues to_masses);
  static bool has_enough(const Points& points) { return points.size() >= 4 * points.dimension; }

  void apply(const double* x, double* out) const;
  void apply(Points& points) const;
  /// Rows: the centre, the shift, and then M or only its diagonal. Empty for the identity.
  const std::vector<double>& stored() const { return values_; }

 private:
  std::size_t dimension_ = 0;
  std::vector<double> values_;
};

}  // namespace wbary
