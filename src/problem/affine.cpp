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

double Affine::distance_to(const Affine& other, const Shape& shape) const {
  double furthest = 0;
  for (unsigned corner = 0; corner < 8; ++corner) {
    std::array<double, 3> gap{};
    for (std::size_t k = 0; k < 3; ++k) {
      gap[k] = columns[3][k] - other.columns[3][k];
      for (std::size_t axis = 0; axis < std::min<std::size_t>(shape.size(), 3); ++axis)
        gap[k] += (columns[axis][k] - other.columns[axis][k]) *
                  static_cast<double>((corner >> axis & 1) * (shape[axis] - 1));
    }
    furthest = std::max(furthest, std::hypot(gap[0], gap[1], gap[2]));
  }
  return furthest;
}

std::vector<double> Affine::as_orientation() const {
  constexpr double kAligned = 2;  // NIfTI's code for a space that another file defines.
  std::vector<double> orientation(kOrientationSize);
  orientation[kSformCode] = kAligned;
  orientation[kHandedness] = 1;
  store(orientation);
  return orientation;
}

void Affine::store(std::vector<double>& orientation) const {
  if (orientation[kSformCode] <= 0) orientation[kSformCode] = orientation[kQformCode];
  orientation[kQformCode] = 0;
  for (std::size_t k = 0; k < 12; ++k) orientation[kRows + k] = columns[k % 4][k / 4];
  for (std::size_t axis = 0; axis < 3; ++axis) orientation[kSizes + axis] = step(axis);
}

std::optional<Affine> affine_of(const std::vector<double>& orientation) {
  if (orientation.size() < kOrientationSize) return std::nullopt;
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

/// GeoTIFF's key that says whether a raster's coordinates are those of corners (1) or centres (2).
constexpr int kRasterType = 1025;

std::optional<Projection> Projection::of(const std::vector<double>& orientation) {
  if (orientation.size() <= kOrientationSize) return std::nullopt;
  ConstValues rest = ConstValues(orientation).subspan(kOrientationSize);
  Projection found;
  const auto take = [&]<class List>(List& list) {
    const bool is_sound =
        !rest.empty() && rest[0] >= 0 && rest[0] < static_cast<double>(rest.size());
    if (!is_sound) return;
    for (const double value : rest.subspan(1, static_cast<std::size_t>(rest[0])))
      list.push_back(static_cast<typename List::value_type>(value));
    rest = rest.subspan(1 + list.size());
  };
  take(found.directory), take(found.numbers), take(found.text);
  return found;
}

void Projection::append_to(std::vector<double>& orientation) const {
  const auto put = [&](const auto& list) {
    orientation.push_back(static_cast<double>(list.size()));
    orientation.insert(orientation.end(), list.begin(), list.end());
  };
  put(directory), put(numbers), put(text);
}

// After a header of four, each key is its number, the tag that holds its value or 0, a count, and
// the value or its place in that tag.
std::map<int, double> Projection::keys() const {
  constexpr int kNumbersTag = 34736;
  std::map<int, double> found;
  for (std::size_t at = 4; at + 3 < directory.size(); at += 4) {
    const std::size_t value = directory[at + 3];
    if (directory[at + 1] == 0) found[directory[at]] = static_cast<double>(value);
    if (directory[at + 1] == kNumbersTag && value < numbers.size())
      found[directory[at]] = numbers[value];
  }
  return found;
}

double Projection::first_centre() const { return keys()[kRasterType] == 2 ? 0 : 0.5; }

bool Projection::contradicts(const Projection& other) const {
  const std::map<int, double> theirs = other.keys();
  return std::ranges::any_of(keys(), [&](const auto& key) {
    const auto found = theirs.find(key.first);
    return key.first != kRasterType && found != theirs.end() &&
           std::abs(found->second - key.second) > 1e-9 * std::abs(key.second);
  });
}

}  // namespace wbary
