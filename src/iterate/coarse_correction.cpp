#include "iterate/coarse_correction.h"

#include <algorithm>

#include "base/vector_ops.h"

namespace wbary {

void CoarseCorrection::set_density(ConstValues reference, double floor) {
  const auto lifted = [&](std::size_t first, Values piece) {
    std::ranges::transform(reference.subspan(first, piece.size()), piece.begin(),
                           [lift = floor / points_](double mass) { return mass + lift; });
    return piece;
  };
  take_density(lifted);
}

void CoarseCorrection::make_signal(ConstValues log_q, ConstValues reference, Values signal,
                                   std::size_t thread) const {
  const auto excess = [&](std::size_t first, Values piece) {
    vec::exp_minus(log_q.subspan(first, piece.size()), reference.subspan(first), piece);
    return piece;
  };
  add_to(log_q, excess, signal, thread);
}

void CoarseCorrection::correct(ConstValues change, ConstValues reference, Values signal,
                               std::size_t thread) const {
  const auto excess = [&](std::size_t first, Values piece) {
    for (std::size_t k = 0; k < piece.size(); ++k)
      piece[k] = change[first + k] * reference[first + k];
    return piece;
  };
  add_to(change, excess, signal, thread);
}

void CoarseCorrection::add_to(ConstValues base, GridMap::Supply excess, Values signal,
                              std::size_t thread) const {
  invert(
      excess,
      [&](std::size_t first, ConstValues piece) {
        vec::combine(share_, piece, 1, base.subspan(first), signal.subspan(first));
      },
      thread);
}

}  // namespace wbary
