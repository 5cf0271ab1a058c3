#include "base/validate.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "base/refuse.h"

namespace wbary {
namespace {

void require_positive(std::string_view field, double value) {
  if (!(value > 0 && std::isfinite(value)))
    refuse("‹{}› is {}; it must be a positive number", field, value);
}

}  // namespace

std::string position(std::size_t index, std::span<const std::size_t> shape) {
  std::vector<std::size_t> place{index};
  for (std::size_t axis = shape.size(); axis-- > 1;) {
    place.insert(place.begin(), place[0] / shape[axis]);
    place[1] %= shape[axis];
  }
  return fmt::format("[{}]", fmt::join(place, ", "));
}

void validate(const Accuracy& accuracy) {
  if (accuracy.reg && accuracy.epsilon)
    refuse("‹reg› and ‹epsilon› exclude each other; give one of them");
  if (accuracy.reg) require_positive("reg", *accuracy.reg);
  if (accuracy.epsilon) require_positive("epsilon", *accuracy.epsilon);
  if (accuracy.relative && !accuracy.epsilon) refuse("relative is set, but there is no epsilon");
  require_positive("tol", accuracy.tol);
  if (accuracy.max_rounds && *accuracy.max_rounds < 0) {
    refuse("‹max-rounds› is {}; it must not be negative", *accuracy.max_rounds);
  }
}

std::string epsilon_text(const Accuracy& accuracy) {
  if (!accuracy.epsilon) return "none";
  return fmt::format("{}{}", *accuracy.epsilon, accuracy.relative ? " of the cost" : "");
}

void validate(const Block& block) {
  if (block.count ? *block.count == 0 : !(block.fraction > 0 && block.fraction <= 1)) {
    refuse("‹block› must be at least one coordinate and at most 100%");
  }
}

void validate_start(ConstValues potential, std::size_t points) {
  if (!potential.empty() &&
      (potential.size() != points ||
       !std::ranges::all_of(potential, [](double value) { return std::abs(value) < 1e200; })))
    refuse("the potentials to start from must be {} finite numbers, one for each point", points);
}

void validate_allowed(ConstValues allowed, std::size_t points) {
  const auto open = std::ranges::count(allowed, 1.0);
  if (!allowed.empty() && (allowed.size() != points || open == 0 ||
                           open + std::ranges::count(allowed, 0.0) != std::ssize(allowed)))
    refuse("allowed must be 0 or 1 for each of the {} points, and 1 for some", points);
}

void validate_total(double total, std::string_view name) {
  if (total != 0 && !(total >= 1e-100 && total <= 1e100))
    refuse("{}: its total mass is {}; unbalanced, it must be 0, or between 1e-100 and 1e100", name,
           total);
}

double largest_mass(ConstValues mass, std::string_view name, std::span<const std::size_t> shape,
                    std::size_t first) {
  double largest = 0;
  for (std::size_t i = first; i < first + mass.size(); ++i) {
    const double value = mass[i - first];
    if (!(value >= 0 && value <= std::numeric_limits<double>::max())) {
      if (std::isnan(value))
        refuse(
            "{}: the value at {} is NaN or missing; use ‹missing› zero to give such values no mass",
            name, position(i, shape));
      if (std::isinf(value)) refuse("{}: the value at {} is infinite", name, position(i, shape));
      refuse(
          "{}: the value at {} is negative ({}); use ‹negative› clip, abs or split to accept such "
          "values",
          name, position(i, shape), value);
    }
    largest = std::max(largest, value);
  }
  return largest;
}

double temper_mass(Values mass, double largest, std::string_view name) {
  if (largest == 0) refuse("{}: it is empty, with no mass anywhere", name);
  // Far from 1, scale in two steps so that neither the sum nor its inverse overflows.
  if (largest <= 1e100 && largest >= 1e-100) return 1;
  for (double& value : mass) value /= largest;
  return largest;
}

// Summed the same way on every instruction set, since a checkpoint is matched against these bits.
double add_mass(double total, ConstValues mass) {
  for (std::size_t first = 0; first < mass.size(); first += kMassRun) {
    const ConstValues run = mass.subspan(first, std::min(kMassRun, mass.size() - first));
    total += std::accumulate(run.begin(), run.end(), 0.0);
  }
  return total;
}

void divide_mass(Values mass, double total) {
  const double factor = 1 / total;
  for (double& value : mass)
    value = value * factor < std::numeric_limits<double>::min() ? 0 * value : value * factor;
}

double normalize_measure(Values mass, std::string_view name, std::span<const std::size_t> shape,
                         bool may_be_empty) {
  const double largest = largest_mass(mass, name, shape, 0);
  if (largest == 0 && may_be_empty && !mass.empty()) {
    std::ranges::fill(mass, 1 / static_cast<double>(mass.size()));
    return 0;
  }
  const double divisor = temper_mass(mass, largest, name);
  const double total = add_mass(0, mass);
  divide_mass(mass, total);
  return divisor * total;
}

}  // namespace wbary
