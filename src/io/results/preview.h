#pragma once

#include <string>

#include "io/results/canvas.h"
#include "problem/domain.h"

namespace wbary::io {

/// A PNG: a heat map or a curve with its axis, or a colour picture as it is. A volume that has a
/// place in the world stands upright, with its sides labelled. Of many frames it shows a few.
std::string preview_png(Field field);
/// One frame, about `size` pixels across.
Canvas still(const Field& field, std::size_t size);
/// Gives a free support two points of no mass at the corners of `all`, so that it is drawn to their
/// scale.
Field within(Field field, const Points& all);

}  // namespace wbary::io
