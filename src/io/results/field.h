// A barycenter and its coordinates, within a result file.
#pragma once

#include <string>

#include "io/store.h"
#include "problem/domain.h"

namespace wbary::io {

inline constexpr const char* kBarycenterPath = "/barycenter";

/// The dataset of an axis's coordinates.
std::string axis_path(std::size_t axis);
/// Writes all of the barycenter but its values.
void reserve_barycenter(Store& file, const Domain& domain, const Tones& tones);
Field read_barycenter(const Store& file);
void write_frames(Store& file, const Field& frames);
/// Without any, the barycenter.
Field read_frames(const Store& file);

}  // namespace wbary::io
