// Means and spreads of points, axis by axis.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "problem/domain.h"
#include "problem/measure.h"

namespace wbary {

struct AxisMoments {
  std::vector<double> means;
  std::vector<double> spreads;  ///< Standard deviations.
};
/// The masses may have any total. Gaps are passed over.
AxisMoments moments_of(const Points& points, ConstValues masses);
/// Of a barycenter on a grid or a support.
AxisMoments moments_of(const Domain& domain, ConstValues masses);

/// The spreads of all clouds together, each counting alike, with the same bits on any ranks.
class PooledSpreads {
 public:
  PooledSpreads(std::size_t clouds, std::size_t dimension);
  /// More than one rank may add the same cloud.
  void add(std::size_t number, const Measure& cloud);
  /// These are to be merged over the ranks, by their maxima.
  Values figures() { return figures_; }
  /// 1 for an axis that does not vary.
  std::vector<double> spreads() const;

 private:
  std::size_t dimension_;
  std::vector<double> figures_;
};

/// Each axis's interquartile range over 1.35, which for a Gaussian is its standard deviation, and
/// which no outlier can stretch.
std::vector<double> core_spreads(const Measure& cloud);

}  // namespace wbary
