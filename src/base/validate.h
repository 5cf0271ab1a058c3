#pragma once

#include <span>
#include <string>
#include <string_view>

#include "base/buffer.h"
#include "wbary/options.h"

namespace wbary {

void validate(const Accuracy& accuracy);
/// As a checkpoint records it.
std::string epsilon_text(const Accuracy& accuracy);
void validate(const Block& block);

/// Refuses starting potentials unless there are none, or a number for each point.
void validate_start(ConstValues potential, std::size_t points);

/// Refuses a total that an unbalanced problem cannot work with.
void validate_total(double total, std::string_view name);

/// Scales a measure to mass 1, or refuses it under `name`, placing a bad value within `shape`.
/// Returns the total that it had. If it `may_be_empty`, a measure without mass becomes a uniform
/// one that stands for a total of 0.
double normalize_measure(Values mass, std::string_view name,
                         std::span<const std::size_t> shape = {}, bool may_be_empty = false);

/// Its steps, for a measure in parts. Parts that start at multiples of this get the whole's bits.
inline constexpr std::size_t kMassRun = 256;
/// `mass` is the measure from `first` on. Refuses a bad value.
double largest_mass(ConstValues mass, std::string_view name, std::span<const std::size_t> shape,
                    std::size_t first);
/// Refuses a measure without mass. Returns what it has divided by.
double temper_mass(Values mass, double largest, std::string_view name);
double add_mass(double total, ConstValues mass);
void divide_mass(Values mass, double total);

/// As in a BarycenterProblem.
void validate_allowed(ConstValues allowed, std::size_t points);

/// Such as "[3, 4]".
std::string position(std::size_t index, std::span<const std::size_t> shape);

}  // namespace wbary
