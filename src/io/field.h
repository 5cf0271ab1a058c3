#pragma once

#include <string>
#include <vector>

#include "io/array.h"
#include "io/h5.h"
#include "wbary/geometry/geometry.h"

namespace wbary::io {

/// Where the values of a barycenter lie.
struct Domain {
  Shape shape;
  std::vector<std::vector<double>> axes;  ///< On a grid, the coordinates along each axis.
  Points support;                         ///< Otherwise the points, if they are known.
  std::vector<double> orientation;        ///< See nifti.h.

  /// Each axis's step; 1 for an axis of one cell.
  std::vector<double> spacing() const;
};

/// Values on a domain.
struct Field {
  Domain domain;
  std::vector<double> values;
};

/// The dataset of an axis's coordinates.
std::string axis_path(std::size_t axis);
/// Writes /barycenter with its coordinates.
void write_barycenter(h5::File& file, const Field& field);
Field read_barycenter(const h5::File& file);

/// Refuses a file name whose format is unknown or cannot hold this domain.
void require_exportable(const std::string& path, const Domain& domain);
/// Writes .npy, .csv, .tsv, .nii or .nii.gz, by the name's ending.
void export_field(const std::string& path, const Field& field);

}  // namespace wbary::io
