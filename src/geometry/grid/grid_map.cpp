#include "geometry/grid/grid_map.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "geometry/grid/map_ops.h"

namespace wbary {
namespace {

constexpr std::size_t kPiece = 2048;

/// Lagrange's polynomial through the `taps` coarse cells nearest to each `place(fine cell)`.
template <class Place>
AxisMap interpolation(std::size_t fine, std::size_t coarse, std::size_t taps, const Place& place) {
  AxisMap map{coarse, std::min(taps, coarse)};
  for (std::size_t cell = 0; cell < fine; ++cell) {
    const double x = place(static_cast<double>(cell));
    const double first = std::clamp(std::floor(x + 1 - static_cast<double>(map.taps) / 2), 0.0,
                                    static_cast<double>(coarse - map.taps));
    map.first.push_back(static_cast<std::size_t>(first));
    for (std::size_t tap = 0; tap < map.taps; ++tap) {
      double weight = 1;
      for (std::size_t other = 0; other < map.taps; ++other) {
        const auto node = static_cast<double>(other);
        if (other != tap) weight *= (x - first - node) / (static_cast<double>(tap) - node);
      }
      map.weights.push_back(weight);
    }
  }
  return map;
}

}  // namespace

AxisMap AxisMap::between_nodes(std::size_t fine, std::size_t coarse) {
  const auto gaps = static_cast<double>(std::max<std::size_t>(fine - 1, 1));
  return interpolation(fine, coarse, 2,
                       [&](double cell) { return cell * static_cast<double>(coarse - 1) / gaps; });
}

AxisMap AxisMap::cubic(std::size_t fine, std::size_t coarse) {
  return interpolation(fine, coarse, 4, [&](double cell) {
    return (cell + 0.5) * static_cast<double>(coarse) / static_cast<double>(fine) - 0.5;
  });
}

// In units that make both cells whole: a fine cell is `coarse` long, and a coarse one `fine`.
AxisMap AxisMap::by_overlap(std::size_t fine, std::size_t coarse) {
  AxisMap map{coarse, std::min<std::size_t>(2, coarse)};
  for (std::size_t cell = 0; cell < fine; ++cell) {
    const std::size_t first = std::min(cell * coarse / fine, coarse - map.taps);
    map.first.push_back(first);
    for (std::size_t tap = first; tap < first + map.taps; ++tap) {
      const std::size_t from = std::max(cell * coarse, tap * fine);
      const std::size_t to = std::max(from, std::min((cell + 1) * coarse, (tap + 1) * fine));
      map.weights.push_back(static_cast<double>(to - from) / static_cast<double>(coarse));
    }
  }
  return map;
}

Range AxisMap::restrict_to(Range cells) {
  const Range used =
      cells.size() > 0 ? Range{first[cells.first], first[cells.last - 1] + taps} : Range{};
  const auto cut = [](auto& values, std::size_t from, std::size_t to) {
    values.resize(to);
    values.erase(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(from));
  };
  cut(first, cells.first, cells.last);
  cut(weights, cells.first * taps, cells.last * taps);
  for (std::size_t& start : first) start -= used.first;
  coarse = used.size();
  return used;
}

GridMap::GridMap(Maker make, std::span<const std::size_t> fine, std::span<const std::size_t> coarse,
                 const std::optional<Box>& window) {
  for (std::size_t axis = 0; axis < fine.size(); ++axis) {
    AxisMap& map = axes_.emplace_back(make(fine[axis], coarse[axis]));
    coarse_box_[axis] = window ? map.restrict_to((*window)[axis]) : Range{0, coarse[axis]};
    half_size_ *= axis == 0 ? map.coarse : std::max(map.coarse, map.fine());
    if (axis > 0) row_size_ *= map.fine();
  }
  piece_rows_ = std::clamp<std::size_t>(kPiece / std::max<std::size_t>(row_size_, 1), 1, fine[0]);
}

void GridMap::gather(Supply fine, Values coarse, Values scratch) const {
  if (coarse_size() == 0) return;
  double* current = scratch.data();
  double* other = current + half_size_;
  std::fill_n(current, half_size_, 0);
  for (std::size_t row = 0; row < axes_[0].fine(); row += piece_rows_) {
    const Range rows{row, std::min(row + piece_rows_, axes_[0].fine())};
    const ConstValues piece =
        fine(row * row_size_, scratch.subspan(2 * half_size_, rows.size() * row_size_));
    gather_rows(axes_[0], rows, row_size_, piece.data(), current);
  }
  std::size_t outer = axes_[0].coarse;
  std::size_t inner = row_size_;
  for (const AxisMap& axis : std::span(axes_).subspan(1)) {
    inner /= axis.fine();
    std::fill_n(other, outer * axis.coarse * inner, 0);
    for (std::size_t k = 0; k < outer; ++k) {
      gather_rows(axis, {0, axis.fine()}, inner, current + k * axis.fine() * inner,
                  other + k * axis.coarse * inner);
    }
    outer *= axis.coarse;
    std::swap(current, other);
  }
  std::copy_n(current, coarse_size(), coarse.begin());
}

void GridMap::gather(ConstValues fine, Values coarse, Values scratch) const {
  gather(Supply([&](std::size_t first, Values spare) { return fine.subspan(first, spare.size()); }),
         coarse, scratch);
}

void GridMap::spread(ConstValues coarse, Deliver fine, Values scratch) const {
  if (coarse_size() == 0) return;
  double* current = scratch.data();
  double* other = current + half_size_;
  std::copy_n(coarse.begin(), coarse_size(), current);
  std::size_t outer = coarse_size();
  std::size_t inner = 1;
  for (std::size_t index = axes_.size(); index-- > 1;) {
    const AxisMap& axis = axes_[index];
    outer /= axis.coarse;
    for (std::size_t k = 0; k < outer; ++k) {
      spread_rows(axis, {0, axis.fine()}, inner, current + k * axis.coarse * inner,
                  other + k * axis.fine() * inner);
    }
    inner *= axis.fine();
    std::swap(current, other);
  }
  for (std::size_t row = 0; row < axes_[0].fine(); row += piece_rows_) {
    const Range rows{row, std::min(row + piece_rows_, axes_[0].fine())};
    const Values piece = scratch.subspan(2 * half_size_, rows.size() * row_size_);
    spread_rows(axes_[0], rows, row_size_, current, piece.data());
    fine(row * row_size_, piece);
  }
}

void GridMap::spread(ConstValues coarse, Values fine, Values scratch) const {
  spread(coarse, Deliver([&](std::size_t first, ConstValues piece) {
           copy_values(piece, fine.subspan(first));
         }),
         scratch);
}

}  // namespace wbary
