// What HDF5's dimension scales and netCDF's conventions say about a dataset.
#pragma once

#include "io/hdf5/h5.h"

namespace wbary::io::h5 {

/// What a netCDF dimension without coordinates has for a name as a scale.
inline constexpr std::string_view kBareDimension =
    "This is a netCDF dimension but not a netCDF variable";

/// An attribute of text, or else nothing.
std::string text_in(const Attributes& attributes, const std::string& name);

Dimensions dimensions_of(const Variables& file, const std::string& path);

/// Those of `datasets` that only describe another: coordinates, cell bounds and map projections.
std::vector<std::string> auxiliaries(const Variables& file,
                                     const std::vector<std::string>& datasets);

}  // namespace wbary::io::h5
