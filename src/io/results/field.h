// A barycenter and its coordinates, within a result file.
#pragma once

#include <string>

#include "io/store.h"
#include "problem/domain.h"
#include "problem/measure.h"

namespace wbary::io {

inline constexpr const char* kBarycenterPath = "/barycenter";

/// The dataset of an axis's coordinates.
std::string axis_path(std::size_t axis);
/// Writes all but the values of a dataset that has the domain's axes behind those of `shape`.
void reserve_on(Store& file, const std::string& path, Shape shape, const Domain& domain,
                const Tones& tones);
inline void reserve_barycenter(Store& file, const Domain& domain, const Tones& tones) {
  reserve_on(file, kBarycenterPath, {}, domain, tones);
}
/// Of a dataset with so many `leading` axes of its own.
Domain read_domain(const Store& file, const std::string& path = kBarycenterPath,
                   std::size_t leading = 0);
/// What each coordinate of a fit was divided by; empty if none was.
std::vector<double> read_spreads(const Store& file);
Field read_barycenter(const Store& file, std::size_t leading = 0);
/// Writes the coordinates or names of a measure's bins as `group`/x0 and so on, and attaches them
/// to `dataset`.
void write_bins(Store& file, const std::string& group, const Measure& measure,
                const std::string& dataset);
void write_frames(Store& file, const Field& frames);
/// Without any, the barycenter.
Field read_frames(const Store& file);

}  // namespace wbary::io
