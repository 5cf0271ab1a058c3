#pragma once

#include <memory>
#include <span>
#include <vector>

namespace wbary {

/// A solve's plan P, from atoms to points, as a linear map. It never forms the matrix, and it stays
/// valid when its solver changes or ends. A regularized plan is as it was before rounding.
class PlanOperator {
 public:
  struct Parts;
  explicit PlanOperator(std::shared_ptr<const Parts> parts) : parts_(std::move(parts)) {}

  /// P v, for one value a point. Throws InputError if there are not so many.
  std::vector<double> apply(std::span<const double> values) const;
  /// Pᵀ v, for one value an atom.
  std::vector<double> apply_transposed(std::span<const double> values) const;

 private:
  std::shared_ptr<const Parts> parts_;
};

}  // namespace wbary
