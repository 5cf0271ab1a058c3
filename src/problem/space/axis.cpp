#include <algorithm>
#include <array>
#include <cmath>

#include "base/logs.h"
#include "base/text.h"
#include "geometry/cloud/cloud.h"
#include "problem/space/grid.h"
#include "problem/space/kinds.h"

namespace wbary {
namespace {

constexpr double kLeastBins = 1024;

double span_of(const std::vector<double>& ticks) {
  const auto [lowest, highest] = std::ranges::minmax(ticks);
  return highest - lowest;
}

/// The step that a common axis needs for these bins. A profile is sampled throughout, and a finer
/// axis would only comb it; a list of peaks needs a fine one.
double step_for(std::vector<double> ticks) {
  const double span = span_of(ticks);
  const double even = span / static_cast<double>(std::max<std::size_t>(ticks.size() - 1, 1));
  std::ranges::sort(ticks);
  const auto is_wide = [&](double a, double b) { return b - a > 3 * even; };
  const bool profile =
      ticks.size() >= 32 && std::ranges::adjacent_find(ticks, is_wide) == ticks.end();
  return profile ? even : std::min(even, span / (kLeastBins - 1));
}

/// Ticks that are even and the same for all make a grid.
class AxisSpace final : public GridSpace {
 public:
  explicit AxisSpace(SpaceInputs inputs);

  GeometryPtr between(const Points& atoms, const Points& points) const override {
    return Space::between(on_the_axis(atoms.coordinates), on_the_axis(points.coordinates));
  }

 private:
  Points places(std::size_t measure) const override {
    const std::vector<double>& own = mine_[measure].ticks();
    return own.empty() ? GridSpace::places(measure) : Points{1, own};
  }
  Points on_the_axis(const std::vector<double>& ticks) const;

  double axis_span_ = 1;  ///< What ticks are divided by in the costs.
};

Points AxisSpace::on_the_axis(const std::vector<double>& ticks) const {
  Points points{1, ticks};
  for (double& place : points.coordinates) place /= axis_span_;
  return points;
}

AxisSpace::AxisSpace(SpaceInputs inputs) : GridSpace(std::move(inputs)) {
  const std::vector<double>& first = reference_.ticks();
  enum Figure { kUnlike, kOwnUnits, kMinusLowest, kHighest, kMinusStep };
  std::array<double, 5> figures{0, 0, kLogZero, kLogZero, kLogZero};
  comm_.agree([&] {
    if (is_on_earth(metric_)) settings_.origins.reject("cost", "it needs latitudes and longitudes");
    const Measure* last = nullptr;
    for (Measure& measure : mine_) {
      if (measure.ticks().empty() && measure.shape == reference_.shape)
        measure.dimensions = reference_.dimensions;
      if (last != nullptr && last->dimensions == measure.dimensions &&
          last->own_units == measure.own_units && measure.dimensions)
        continue;
      last = &measure;
      const std::vector<double>& own = measure.ticks();
      if (first.empty() ? !own.empty() && !(own[0] < own.back() && lie_evenly(own, 0.05))
                        : own.empty()) {
        refuse(
            "of {} and {}, only one says where its bins lie; give both an axis, or place the bins "
            "by ‹spacing›",
            reference_.name, measure.name);
      }
      if (first.empty()) continue;
      const auto near = [slack = 1e-9 * span_of(first)](double a, double b) {
        return std::abs(a - b) <= slack;
      };
      const auto [lowest, highest] = std::ranges::minmax(own);
      const std::array mine{std::ranges::equal(own, first, near) ? 0.0 : 1.0,
                            measure.own_units ? 1.0 : 0.0, -lowest, highest,
                            own.size() > 1 ? -step_for(own) : kLogZero};
      std::ranges::transform(figures, mine, figures.begin(),
                             [](double a, double b) { return std::max(a, b); });
    }
  });
  comm_.max(figures);
  const std::vector<double>& given =
      first.empty() || settings_.axis.empty() ? first : settings_.axis;
  const bool alike = figures[kUnlike] == 0 && given == first;
  has_common_bins_ = alike;
  if (!first.empty() && figures[kOwnUnits] == 0 && span_of(given) > 0) axis_span_ = span_of(given);

  const double span = figures[kHighest] + figures[kMinusLowest];
  // Lone peaks have no step of their own.
  const double step =
      figures[kMinusStep] > kLogZero ? -figures[kMinusStep] : span / (kLeastBins - 1);
  const double gaps = alike ? 1 : std::clamp(std::round(span / step), 32.0, 1e5);
  std::vector<double> axis =
      alike || !settings_.axis.empty()
          ? given
          : ticks(-figures[kMinusLowest], span / gaps, static_cast<std::size_t>(gaps) + 1);
  // A long axis that is even but for its rounding is worth the speed of a grid.
  const double slack = settings_.periodic || first.size() > 512 ? 0.05 : 1e-7;
  comm_.agree([&] {
    if (first.empty() || (alike && lie_evenly(first, slack))) {
      return lay_grid(figures[kOwnUnits] > 0
                          ? std::optional(span_of(first) / static_cast<double>(first.size() - 1))
                          : std::nullopt);
    }
    if (settings_.periodic)
      settings_.origins.reject("periodic",
                               "it needs one axis of even steps for all inputs, or ‹spacing›");
    if (!alike && pairwise()) return;
    const auto points = std::make_shared<Points>(on_the_axis(axis));
    if (holds_own_costs() ||
        (!alike && settings_.needs_own_costs && share_.agent_ranks->size() == 1))
      own_costs_ = geometry_of_sites({points, points, {metric_}});
    for (std::size_t k = 0; k < mine_.size(); ++k) {
      geometries_[k] = alike && k > 0 ? geometries_[0]
                                      : costs_from(alike ? *points : on_the_axis(mine_[k].ticks()),
                                                   points, alike ? kMostStored : 0);
    }
  });
  if (first.empty()) return;
  description_ =
      fmt::format("{} along an axis from {:.6g} to {:.6g}{}",
                  alike ? counted(first.size(), "bin") : "unlike bins", -figures[kMinusLowest],
                  figures[kHighest], figures[kOwnUnits] > 0 ? ", with costs in its units" : "");
  domain_ = {{axis.size()}, {std::move(axis)}};
  const Dimension& along = reference_.along(0);
  domain_.names = {along.name.empty() ? "x" : along.name};
  domain_.dimensions = shared({{domain_.names[0], along.units}});
}

}  // namespace

SpacePtr axis_space(SpaceInputs inputs) { return std::make_unique<AxisSpace>(std::move(inputs)); }

}  // namespace wbary
