#include "iterate/line/quantile_search.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/vector_ops.h"

namespace wbary {

QuantileSearch::QuantileSearch(const LineProblem& line, Network& network, const LocalAgents& local,
                               std::size_t agents, bool spread, double tol)
    : line_(line),
      network_(network),
      local_(local),
      spread_(spread && line.squared),
      twins_(spread_ ? 1 : 2),
      span_(std::max(line.highest - line.lowest, 1e-200)),
      tie_(0x1p-50 *
           (static_cast<double>(agents + 4) * span_ + std::max(-line.lowest, line.highest))) {
  const std::vector<double>& all = line.points.places;
  for (std::size_t k = 0; k < all.size(); ++k) {
    if (k > 0 && all[k] - places_.back() <= (line.squared ? 0 : 4 * tie_)) {
      merged_ = std::max(merged_, all[k] - places_.back());
      continue;
    }
    places_.push_back(all[k]);
    firsts_.push_back(k);
  }
  firsts_.push_back(all.size());
  // Below the first level and from the top one on, every quantile is taken to lie outside the line.
  for (std::size_t k = 0; k < twins_ * (places_.size() - 1); ++k) {
    const std::size_t j = boundary_of(k);
    brackets_.push_back({-1, kTopLevel, line.squared ? line.lowest - span_ : places_[j],
                         line.squared ? line.highest + span_ : places_[j + 1]});
  }
  open_.resize(brackets_.size());
  std::iota(open_.begin(), open_.end(), std::size_t{0});
  narrow_ =
      std::max(1.0, std::floor(tol * kTopLevel / 2 / static_cast<double>(brackets_.size() + 1)));
}

double QuantileSearch::aim_of(std::size_t bracket) const {
  const std::size_t j = boundary_of(bracket);
  return (places_[j] + places_[j + 1]) / 2 + (spread_ ? 0 : bracket % 2 == 0 ? -tie_ : tie_);
}

double QuantileSearch::share_of(const Bracket& bracket, double aim) const {
  const double rise = bracket.above - bracket.below;
  return rise > 0 ? std::clamp((aim - bracket.below) / rise, 0.0, 1.0) : 0.5;
}

void QuantileSearch::add_probes(Range open) {
  const Bracket& bracket = brackets_[open_[open.first]];
  const std::size_t first = probes_.size();
  const auto add = [&](double offset) {
    const double floor = probes_.size() > first ? probes_.back().level : bracket.low + 1;
    probes_.push_back({std::clamp(bracket.low + std::floor(offset), floor, bracket.high - 1),
                       boundary_of(open_[open.first])});
  };
  const double width = bracket.width();
  // The ends of the mass, which close the brackets of all points beyond them.
  if (bracket.low < 0 && bracket.high == kTopLevel) {
    add(0);
    for (std::size_t k = 1; k < open.size() && line_.squared; ++k)
      add(width * static_cast<double>(k) / static_cast<double>(open.size()));
    add(width);
  } else if (spread_ && open.size() == 1) {
    // Either side of the secant's root, and the closer the better that has worked.
    const double reach = std::max(width * bracket.shrink / 6, narrow_ / 2 - 1);
    const double margin = bracket.shrink > 0.34 ? 2 * reach : reach;
    const double root = std::max(
        std::min(width * share_of(bracket, aim_of(open_[open.first])), width - margin), margin);
    add(root - reach);
    add(root + reach);
  } else {
    const std::size_t count = line_.squared ? std::max<std::size_t>(open.size(), 2) : 2;
    for (std::size_t k = 1; k <= count; ++k)
      add(width * static_cast<double>(k) / static_cast<double>(count + 1));
  }
  runs_.push_back({open, {first, probes_.size()}});
}

inline double QuantileSearch::place_at(const QuantileFunction& measure, Probe probe,
                                       std::size_t& atom) const {
  atom = measure.atom_at(probe.level, atom);
  const double place =
      spread_ ? measure.spread_place(probe.level, atom) : measure.atoms().places[atom];
  return line_.squared ? place
                       : std::clamp(place, places_[probe.boundary], places_[probe.boundary + 1]);
}

// Each term is rounded to the last place of the total, so any order of adding gives the same bits.
std::vector<double> QuantileSearch::sums_at_probes() const {
  constexpr double kRounder = 6;
  const Rows partials(local_.threads(), probes_.size());
  // Under the plain distance only every other probe is in order.
  const std::size_t stride = line_.squared ? 1 : 2;
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    const QuantileFunction& measure = line_.measures[slot];
    const double factor = network_.mass(slot) / span_;
    const double origin = line_.lowest;
    const Values sums = partials[thread];
    for (std::size_t lane = 0; lane < stride; ++lane) {
      std::size_t atom = 0;
      for (std::size_t k = lane; k < probes_.size(); k += stride)
        sums[k] += (place_at(measure, probes_[k], atom) - origin) * factor + kRounder - kRounder;
    }
  });
  std::vector<double> sums(probes_.size());
  for (std::size_t thread = 0; thread < partials.size(); ++thread)
    vec::combine(1, sums, 1, partials[thread], sums);
  network_.reduce_each(sums, sums.size());
  for (double& sum : sums) sum = line_.lowest + sum * span_;
  return sums;
}

std::size_t QuantileSearch::refine() {
  probes_.clear();
  runs_.clear();
  for (std::size_t first = 0, last = 0; first < open_.size(); first = last) {
    const auto shares_probes = [&](std::size_t k) {
      return brackets_[k].is_same(brackets_[open_[first]]) &&
             (line_.squared || boundary_of(k) == boundary_of(open_[first]));
    };
    while (last < open_.size() && shares_probes(open_[last])) ++last;
    add_probes({first, last});
  }
  const std::vector<double> sums = sums_at_probes();
  for (const auto& [open, probes] : runs_) {
    std::size_t next = probes.first;
    for (std::size_t k = open.first; k < open.last; ++k) {
      Bracket& bracket = brackets_[open_[k]];
      const double before = bracket.width();
      while (next < probes.last && sums[next] < aim_of(open_[k])) ++next;
      if (next > probes.first)
        bracket.low = probes_[next - 1].level, bracket.below = sums[next - 1];
      if (next < probes.last) bracket.high = probes_[next].level, bracket.above = sums[next];
      const bool caught = open.size() == 1 && next == probes.first + 1;
      bracket.shrink = caught ? bracket.width() / before : open.size() > 1 ? 0.3 : 1;
    }
  }
  std::erase_if(open_, [&](std::size_t k) { return brackets_[k].width() <= narrow_; });
  return probes_.size();
}

double QuantileSearch::error() const {
  double sum = 0;
  for (std::size_t k = 0; k < brackets_.size(); ++k) {
    if (k == 0 || !brackets_[k].is_same(brackets_[k - 1])) sum += brackets_[k].width() - 1;
  }
  return std::min(2 * sum / kTopLevel, 2.0);
}

std::vector<double> QuantileSearch::levels() const {
  std::vector<double> levels{0};
  for (std::size_t k = 0; k < brackets_.size(); k += twins_) {
    const auto level_of = [&](std::size_t index) {
      const Bracket& bracket = brackets_[index];
      return bracket.low + 1 + share_of(bracket, aim_of(index)) * (bracket.width() - 1);
    };
    levels.push_back(std::clamp(std::round(std::midpoint(level_of(k), level_of(k + twins_ - 1))),
                                levels.back(), kTopLevel));
  }
  levels.push_back(kTopLevel);
  return levels;
}

std::vector<double> QuantileSearch::masses() const {
  const std::vector<double> ends = levels();
  std::vector<double> masses(line_.points.size());
  for (std::size_t j = 0; j < places_.size(); ++j) {
    for (std::size_t k = firsts_[j]; k < firsts_[j + 1]; ++k)
      masses[line_.points.order[k]] =
          (ends[j + 1] - ends[j]) / kTopLevel / static_cast<double>(firsts_[j + 1] - firsts_[j]);
  }
  return masses;
}

// At each boundary the agent has a cut: the place from which both neighbouring points are equally
// good. The cuts climb, so an atom's best point is the one between the cuts around it.
double QuantileSearch::potential(std::size_t slot, Values out) const {
  const QuantileFunction& measure = line_.measures[slot];
  std::vector<double> cuts(places_.size() - 1);
  std::size_t lower = 0;
  std::size_t upper = 0;
  for (std::size_t j = 0; j < cuts.size(); ++j) {
    const Bracket& bracket = brackets_[j * twins_];
    const double from =
        bracket.low < 0 ? bracket.below : place_at(measure, {bracket.low, j}, lower);
    const double to =
        bracket.high == kTopLevel ? bracket.above : place_at(measure, {bracket.high, j}, upper);
    cuts[j] = from + share_of(bracket, (places_[j] + places_[j + 1]) / 2) * (to - from);
    if (j > 0) cuts[j] = std::max(cuts[j], cuts[j - 1]);
  }
  const auto rise = [&](std::size_t j) {
    return ((places_[j] - cuts[j]) + (places_[j + 1] - cuts[j])) *
           (line_.squared ? places_[j + 1] - places_[j] : 1);
  };
  // It is 0 at the median, and so small where the mass is.
  const auto middle = static_cast<std::size_t>(
                          std::ranges::lower_bound(brackets_, kTopLevel / 2, {}, &Bracket::high) -
                          brackets_.begin()) /
                      twins_;
  std::vector<double> potential(places_.size());
  long double sum = 0;
  for (std::size_t j = middle; j < cuts.size(); ++j)
    potential[j + 1] = static_cast<double>(sum += rise(j));
  sum = 0;
  for (std::size_t j = middle; j-- > 0;) potential[j] = static_cast<double>(sum -= rise(j));
  for (std::size_t j = 0; j < places_.size(); ++j) {
    for (std::size_t k = firsts_[j]; k < firsts_[j + 1]; ++k)
      out[line_.points.order[k]] = potential[j];
  }
  sum = 0;
  const std::vector<double>& atoms = measure.atoms().places;
  for (std::size_t i = 0, j = 0; i < atoms.size(); ++i) {
    while (j < cuts.size() && cuts[j] < atoms[i]) ++j;
    const double gap = std::abs(atoms[i] - places_[j]);
    const double cost = line_.squared ? gap * gap : gap;
    sum += (measure.levels()[i + 1] - measure.levels()[i]) *
           (cost - potential[j] - 1e-15 * (cost + std::abs(potential[j])));
  }
  return static_cast<double>(sum / kTopLevel) - merged_;
}

}  // namespace wbary
