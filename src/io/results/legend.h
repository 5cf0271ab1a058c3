// What stands around a preview: the names and ends of its axes, and its scale of colours.
#pragma once

#include "io/results/canvas.h"
#include "io/results/colours.h"
#include "io/results/picture.h"

namespace wbary::io {

/// The picture is in the top right corner, below one line of text.
Canvas with_axes_labelled(const Canvas& plot, const std::optional<PictureAxis>& down,
                          const std::optional<PictureAxis>& across);

/// A bar to the right of the picture, under its title.
Canvas with_colour_bar(const Canvas& plot, const ColourScale& scale, const std::string& title);

}  // namespace wbary::io
