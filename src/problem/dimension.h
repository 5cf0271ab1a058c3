// What a container says about each axis of an array. Every reader and Python container fills these.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/buffer.h"

namespace wbary {

/// Any of its members may be empty.
struct Dimension {
  std::string name;
  std::string units;
  std::vector<double> ticks;        ///< Where its entries lie.
  std::vector<std::string> labels;  ///< What they are called.
  bool is_channels = false;         ///< Its entries lie nowhere, so no mass can move along it.
  std::string calendar{};           ///< If its units are of time.

  /// Its labels, or else its ticks as text.
  std::vector<std::string> names() const;
  bool is_blank() const { return name.empty() && ticks.empty() && labels.empty() && !is_channels; }
};

/// What an array's values are. Either member may be empty.
struct Quantity {
  std::string name;
  std::string units;
};

/// One for each axis, or none.
using Dimensions = std::vector<Dimension>;
/// The measures of a stack share theirs. Null if the container says nothing.
using SharedDimensions = std::shared_ptr<const Dimensions>;

/// A blank one beyond the end.
const Dimension& dimension_of(const Dimensions& dimensions, std::size_t axis);
const Dimension& dimension_of(const SharedDimensions& dimensions, std::size_t axis);
SharedDimensions shared(Dimensions dimensions);

/// In lower case, with one spelling for latitude and one for longitude.
std::string plain_name(std::string_view name);
/// With one spelling for each of the common units of length and angle.
std::string plain_units(std::string_view units);
/// Joins the values of a group that several columns name.
inline constexpr std::string_view kBetweenKeys = " / ";
/// What labels are compared by, so that "2020.0" is "2020", and Unicode's forms of a letter are
/// one.
std::string key_of(std::string_view label);
/// Whether they are 0, 1, 2 and so on, or the same from 1, as a program numbers what has no names.
bool only_count(const std::vector<std::string>& labels);

/// Whether nobody gave these names of columns: each is a position, or x and a position.
bool are_unnamed(const std::vector<std::string>& names);
/// 1 if they climb throughout, -1 if they fall, and else 0.
int direction_of(ConstValues ticks);
/// Whether none is further than this share of a step from where even steps would put it.
bool lie_evenly(ConstValues ticks, double slack);
/// Whether the axes of a grid are all even, but for the rounding of their coordinates.
bool is_even_grid(const Dimensions& dimensions);

}  // namespace wbary
