#include "problem/domain.h"

#include "geometry/sites.h"

namespace wbary {

bool Field::has_frame(std::size_t index) const {
  const std::size_t cells = values.size() / frames;
  const ConstValues own = ConstValues(values).subspan(index * cells, cells);
  return !(domain.free && std::isnan(own[0])) &&
         !std::ranges::all_of(own, [](double value) { return std::isnan(value); });
}

Field Field::frame(std::size_t index) const {
  const std::size_t cells = values.size() / frames;
  ConstValues own = ConstValues(values).subspan(index * cells, cells);
  while (domain.free && own.size() > 1 && own.back() == 0) own = own.first(own.size() - 1);
  Field one{domain, {own.begin(), own.end()}, 0, tones};
  if (!tones.factors.empty()) one.tones.factors = {tones.factors[index]};
  if (!domain.free) return one;
  one.domain.shape = {own.size()};
  one.domain.support = {frame_supports.dimension,
                        {place_of(frame_supports, index * cells),
                         place_of(frame_supports, index * cells + own.size())}};
  return one;
}

}  // namespace wbary
