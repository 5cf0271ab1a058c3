#pragma once

#include <vector>

#include "geometry/line/line.h"

namespace wbary {

/// For each boundary between two points of a line: the covariance of a row's destination with lying
/// beyond that boundary, summed over the rows of an agent's plan. One thread uses it at a time.
class Conductance {
 public:
  /// It refers to the `points`, which climb.
  explicit Conductance(ConstValues points);

  /// `u` is the dual, in the points' order. Flows far below `floor` are left out.
  void find(const QuantileFunction& measure, ConstValues u, double reg, double floor, Values out);

 private:
  double exponent(double x, std::size_t point) const {
    return u_[point] - (x - y_[point]) * (x - y_[point]) * inverse_reg_;
  }
  void find_hull();
  /// The points whose terms in the row of x are within `nats` of its largest.
  Range window(double x, double nats);
  void add_row(double x, double mass, Range points, Values out);

  ConstValues y_, u_;
  double inverse_reg_ = 0;
  /// The points on the least concave function above u - y² / reg. Each row's largest term is at
  /// one.
  std::vector<std::size_t> hull_;
  std::size_t top_ = 0;  ///< In the hull, that of the last row.
  std::vector<double> shares_;
};

}  // namespace wbary
