// Single-file NIfTI-1 and NIfTI-2. The headers' layouts come from nifti_clib; its reader is not
// used because it allocates what a header claims, prints its own errors and turns NaN into 0.
//
// An orientation is 25 numbers: qform_code, sform_code, xyzt_units, pixdim[0..3], quatern_b, _c
// and _d, qoffset_x, _y and _z, then srow_x, _y and _z.
#pragma once

#include <string>
#include <string_view>

#include "base/buffer.h"
#include "io/array.h"
#include "io/byte_stream.h"

namespace wbary::io {

bool is_nifti(std::string_view start);
ArrayPtr open_nifti(ByteStream stream);

/// A NIfTI-1 file of doubles. Without an `orientation`, cells of `cell_sizes` lie at the origin.
std::string nifti_bytes(const Shape& shape, ConstValues values, ConstValues orientation,
                        ConstValues cell_sizes);

}  // namespace wbary::io
