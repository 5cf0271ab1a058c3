#include "problem/affine.h"

#include <algorithm>
#include <cmath>

namespace wbary {
namespace {

enum Place : std::size_t {
  kQformCode,
  kSformCode,
  kHandedness = 3,
  kSizes,
  kQuaternion = 7,
  kOffset = 10,
  kRows = 13
};

Affine from_quaternion(const std::vector<double>& orientation) {
  const double b = orientation[kQuaternion];
  const double c = orientation[kQuaternion + 1];
  const double d = orientation[kQuaternion + 2];
  const double a = std::sqrt(std::max(0.0, 1 - b * b - c * c - d * d));
  Affine affine{{{{a * a + b * b - c * c - d * d, 2 * (b * c + a * d), 2 * (b * d - a * c)},
                  {2 * (b * c - a * d), a * a + c * c - b * b - d * d, 2 * (c * d + a * b)},
                  {2 * (b * d + a * c), 2 * (c * d - a * b), a * a + d * d - b * b - c * c},
                  {orientation[kOffset], orientation[kOffset + 1], orientation[kOffset + 2]}}}};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double size = orientation[kSizes + axis] != 0 ? std::abs(orientation[kSizes + axis]) : 1;
    for (double& value : affine.columns[axis])
      value *= axis == 2 && orientation[kHandedness] < 0 ? -size : size;
  }
  return affine;
}

}  // namespace

double Affine::step(std::size_t axis) const {
  return std::hypot(columns[axis][0], columns[axis][1], columns[axis][2]);
}

Turn Affine::turn_to(const Affine& model) const {
  Turn best{{0, 1, 2}, std::vector<bool>(3)};
  double closest = 0;
  Turn turn = best;
  do {
    double closeness = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      double product = 0;
      for (std::size_t k = 0; k < 3; ++k)
        product += columns[turn.order[axis]][k] * model.columns[axis][k];
      turn.flips[axis] = product < 0;
      closeness += std::abs(product) / (step(turn.order[axis]) * model.step(axis));
    }
    if (closeness > closest + 1e-9) {
      closest = closeness;
      best = turn;
    }
  } while (std::ranges::next_permutation(turn.order).found);
  return best;
}

Affine Affine::turned(const Turn& turn, const Shape& shape) const {
  Affine after = *this;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    after.columns[axis] = columns[turn.order[axis]];
    for (std::size_t k = 0; k < 3 && turn.flips[axis]; ++k) {
      after.columns[3][k] +=
          after.columns[axis][k] * static_cast<double>(shape[turn.order[axis]] - 1);
      after.columns[axis][k] *= -1;
    }
  }
  return after;
}

void Affine::store(std::vector<double>& orientation) const {
  if (orientation[kSformCode] <= 0) orientation[kSformCode] = orientation[kQformCode];
  orientation[kQformCode] = 0;
  for (std::size_t k = 0; k < 12; ++k) orientation[kRows + k] = columns[k % 4][k / 4];
  for (std::size_t axis = 0; axis < 3; ++axis) orientation[kSizes + axis] = step(axis);
}

std::optional<Affine> affine_of(const std::vector<double>& orientation) {
  if (orientation.size() != kOrientationSize) return std::nullopt;
  const auto is_sound = [](const Affine& affine) {
    return std::isnormal(affine.step(0) * affine.step(1) * affine.step(2)) &&
           std::isfinite(affine.step(3));
  };
  Affine affine;
  for (std::size_t k = 0; k < 12; ++k) affine.columns[k % 4][k / 4] = orientation[kRows + k];
  if (orientation[kSformCode] > 0 && is_sound(affine)) return affine;
  affine = from_quaternion(orientation);
  return orientation[kQformCode] > 0 && is_sound(affine) ? std::optional(affine) : std::nullopt;
}

}  // namespace wbary
