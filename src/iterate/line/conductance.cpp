#include "iterate/line/conductance.h"

#include <algorithm>
#include <cmath>

#include "base/vector_ops.h"

namespace wbary {

Conductance::Conductance(ConstValues points) : y_(points), shares_(points.size()) {
  hull_.reserve(points.size());
}

void Conductance::find_hull() {
  const auto slope = [&](std::size_t a, std::size_t b) {
    return (u_[b] - u_[a]) / (y_[b] - y_[a]) - (y_[a] + y_[b]) * inverse_reg_;
  };
  hull_.clear();
  for (std::size_t j = 0; j < y_.size(); ++j) {
    while (hull_.size() > 1 &&
           slope(hull_[hull_.size() - 2], hull_.back()) <= slope(hull_.back(), j))
      hull_.pop_back();
    hull_.push_back(j);
  }
  top_ = 0;
}

Range Conductance::window(double x, double nats) {
  const auto at = [&](std::size_t vertex) { return exponent(x, hull_[vertex]); };
  while (top_ + 1 < hull_.size() && at(top_ + 1) >= at(top_)) ++top_;
  while (top_ > 0 && at(top_ - 1) > at(top_)) --top_;
  const double bar = at(top_) - nats;
  std::size_t left = top_;
  std::size_t right = top_;
  for (const std::size_t stride : {64, 8, 1}) {
    while (left >= stride && at(left - stride) > bar) left -= stride;
    while (right + stride < hull_.size() && at(right + stride) > bar) right += stride;
  }
  // Under the hull's next edges there may be more.
  Range points{hull_[left], hull_[right] + 1};
  while (points.first > 0 && exponent(x, points.first - 1) > bar) --points.first;
  while (points.last < y_.size() && exponent(x, points.last) > bar) ++points.last;
  return points;
}

void Conductance::add_row(double x, double mass, Range points, Values out) {
  if (points.size() < 2) return;
  const Values shares = Values(shares_).first(points.size());
  const ConstValues y = y_.subspan(points.first, points.size());
  for (std::size_t k = 0; k < shares.size(); ++k) shares[k] = exponent(x, points.first + k);
  vec::exp(shares, -exponent(x, hull_[top_]), shares);
  double total = 0;
  double moment = 0;
  for (std::size_t k = 0; k < shares.size(); ++k) {
    total += shares[k];
    moment += shares[k] * (y[k] - y[0]);
  }
  const double mean = moment / total;
  double covariance = 0;
  for (std::size_t k = 0; k + 1 < shares.size(); ++k) {
    covariance += shares[k] * (mean - (y[k] - y[0]));
    out[points.first + k] += mass / total * std::max(covariance, 0.0);
  }
}

// Under a wide kernel, a run of atoms whose rows differ by a few nats at most counts as one.
void Conductance::find(const QuantileFunction& measure, ConstValues u, double reg, double floor,
                       Values out) {
  constexpr double kAlike = 3;
  u_ = u;
  inverse_reg_ = 1 / reg;
  find_hull();
  std::ranges::fill(out, 0);
  const std::vector<double>& x = measure.atoms().places;
  const std::vector<double>& levels = measure.levels();
  const double widest = 0.4 * std::sqrt(reg);
  for (std::size_t first = 0, count = 1; first < x.size(); first += count) {
    for (count = 1; first + count < x.size() && x[first + count] - x[first] < widest;) ++count;
    const auto mass = [&] { return (levels[first + count] - levels[first]) / kTopLevel; };
    if (mass() < floor / 10) continue;
    const double nats = 4 + std::log(mass() / floor);
    const std::size_t left = count > 1 ? window(x[first], nats).first : 0;
    while (count > 1 && (x[first + count - 1] - x[first]) *
                                (y_[window(x[first + count - 1], nats).last - 1] - y_[left]) >
                            kAlike * reg)
      count = (count + 1) / 2;
    if (mass() == 0) continue;
    double moment = 0;
    for (std::size_t i = first + 1; i < first + count; ++i)
      moment += (levels[i + 1] - levels[i]) * (x[i] - x[first]);
    const double centre = x[first] + moment / kTopLevel / mass();
    add_row(centre, mass(), window(centre, nats), out);
  }
}

}  // namespace wbary
