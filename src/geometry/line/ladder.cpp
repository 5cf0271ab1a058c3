#include "geometry/line/ladder.h"

#include <algorithm>
#include <bit>

namespace wbary {

void Ladder::Rung::join(const Rung& other) {
  if (other.mass == 0) return;
  const double gap = other.mean - mean;
  const double share = other.mass / (mass + other.mass);
  scatter += other.scatter + mass * share * gap * gap;
  mean = mass > 0 ? mean + share * gap : other.mean;
  mass += other.mass;
}

Ladder::Ladder(ConstValues places, ConstValues levels) : places_(places), levels_(levels) {
  for (std::size_t count = places.size() / 2; count > 0; count /= 2) {
    const auto half = [&](std::size_t k) {
      return runs_.empty() ? Rung{levels[k + 1] - levels[k], places[k]} : runs_.back()[k];
    };
    std::vector<Rung> joined(count);
    for (std::size_t k = 0; k < count; ++k) (joined[k] = half(2 * k)).join(half(2 * k + 1));
    runs_.push_back(std::move(joined));
  }
}

Ladder::Rung Ladder::between(double from, double to, std::size_t& place) const {
  const std::size_t count = places_.size();
  while (place + 1 < count && levels_[place + 1] <= from) ++place;
  Rung all{std::max(std::min(levels_[place + 1], to) - from, 0.0), places_[place]};
  if (levels_[place + 1] >= to || place + 1 == count) return all;
  for (++place; place + 1 < count && levels_[place + 1] <= to;) {
    int doublings = 0;
    while (doublings < std::countr_zero(place) && place + (std::size_t{2} << doublings) < count &&
           levels_[place + (std::size_t{2} << doublings)] <= to)
      ++doublings;
    all.join(doublings > 0 ? runs_[doublings - 1][place >> doublings]
                           : Rung{levels_[place + 1] - levels_[place], places_[place]});
    place += std::size_t{1} << doublings;
  }
  all.join({to - levels_[place], places_[place]});
  return all;
}

}  // namespace wbary
