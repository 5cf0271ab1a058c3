// A GeoTIFF's place on the map, as an orientation of problem/affine.h.
#pragma once

#include <vector>

#include "problem/affine.h"
#include "problem/domain.h"

namespace wbary::io {

class TiffFile;

/// From the tags of the pixels' scale, the tie points and the transformation. The rows are axis 0
/// and the columns axis 1. It is empty if those place nothing.
std::vector<double> map_placement(ConstValues scale, ConstValues tie, ConstValues matrix,
                                  const Projection& projection);
/// Of the current page.
std::vector<double> read_map_placement(const TiffFile& tiff);

/// For the page being written, if the domain is a raster's.
void write_map_placement(const TiffFile& tiff, const Domain& domain);

}  // namespace wbary::io
