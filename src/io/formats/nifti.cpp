// NIfTI-1 and NIfTI-2, as one file or a pair, and Analyze. nifti_clib is not on conda-forge, and
// its reader allocates what a header claims, prints its own errors and turns NaN into 0.

#include <cmath>
#include <filesystem>
#include <numeric>
#include <type_traits>
#include <utility>

#include "base/buffer.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/format.h"
#include "io/formats/nifti_headers.h"
#include "io/raw_array.h"
#include "problem/affine.h"

namespace wbary::io {
namespace {

/// The byte order in which the file starts with the size of this header.
template <class Header>
std::optional<std::endian> order_of(std::string_view start) {
  for (const std::endian order : {std::endian::little, std::endian::big}) {
    if (start.size() >= 4 && read_number<std::uint32_t>(start.data(), order) == sizeof(Header))
      return order;
  }
  return std::nullopt;
}

/// Visits the fields of an orientation, in order.
template <class Header, class Visit>
void for_orientation(Header& h, const Visit& visit) {
  visit(&h.qform_code), visit(&h.sform_code), visit(&h.xyzt_units);
  for (int k = 0; k < 4; ++k) visit(&h.pixdim[k]);
  visit(&h.quatern_b), visit(&h.quatern_c), visit(&h.quatern_d);
  visit(&h.qoffset_x), visit(&h.qoffset_y), visit(&h.qoffset_z);
  for (auto* row : {&h.srow_x[0], &h.srow_y[0], &h.srow_z[0]}) {
    for (int k = 0; k < 4; ++k) visit(row + k);
  }
}

RawLayout layout_of(int datatype, const std::string& name) {
  for (const auto& [code, kind, bytes] : {std::tuple{kNiftiUint8, 'u', 1U},
                                          {kNiftiInt8, 'i', 1U},
                                          {kNiftiUint16, 'u', 2U},
                                          {kNiftiInt16, 'i', 2U},
                                          {kNiftiUint32, 'u', 4U},
                                          {kNiftiInt32, 'i', 4U},
                                          {kNiftiUint64, 'u', 8U},
                                          {kNiftiInt64, 'i', 8U},
                                          {kNiftiFloat32, 'f', 4U},
                                          {kNiftiFloat64, 'f', 8U}}) {
    if (code == datatype) return {kind, bytes};
  }
  refuse("{}: NIfTI datatype {} does not hold real numbers", name, datatype);
}

/// The other file of a pair, gzipped or not.
std::string partner_of(const std::string& path, std::string_view own, std::string_view other) {
  std::string name = path.substr(0, path.size() - (has_suffix(path, ".gz") ? 3 : 0));
  if (!has_suffix(name, own))
    refuse("{}: it is the header of a pair, and must be named {} beside its {} file", path, own,
           other);
  const bool capitals = !name.ends_with(own);
  name.resize(name.size() - other.size());
  for (const char c : other) name += capitals ? static_cast<char>(std::toupper(c)) : c;
  std::error_code ignored;
  for (const std::string& candidate : {name, name + ".gz"}) {
    if (std::filesystem::exists(candidate, ignored)) return candidate;
  }
  refuse("{}: the other file of the pair, {}, is missing", path, name);
}

/// Where SPM puts an Analyze volume, whose first axis runs to the left: by the matrix in a .mat
/// beside it, or else by the voxel that the header calls its origin. Both count voxels from 1.
std::optional<Affine> spm_placement(const ArrayInfo& info, std::string_view header,
                                    std::endian order) {
  constexpr std::size_t kOriginator = 253;
  Affine affine;
  const std::string beside = info.name.substr(0, lower_case(info.name).rfind(".hdr")) + ".mat";
  if (std::error_code ignored; std::filesystem::exists(beside, ignored)) {
    // Later versions add `mat`, which includes the flip that `M` leaves out.
    ArrayPtr matrix;
    double flip = 1;
    try {
      matrix = open_array(beside + ":mat");
    } catch (const InputError&) {
      matrix = open_array(beside + ":M");
      flip = -1;
    }
    const Shape& shape = matrix->info().shape;
    if (shape.size() < 2 || shape[0] != 4 || shape[1] != 4)
      refuse("{}: SPM's placement of {} must be a matrix of 4×4", beside, info.name);
    const std::vector<double> values = matrix->read_all();
    for (std::size_t k = 0; k < 12; ++k)
      affine.columns[k % 4][k / 4] = (k < 4 ? flip : 1) * values[k * (values.size() / 16)];
    for (std::size_t k = 0; k < 9; ++k) affine.columns[3][k % 3] += affine.columns[k / 3][k % 3];
    return affine;
  }
  bool has_origin = false;
  for (std::size_t axis = 0; axis < info.cell_sizes.size(); ++axis) {
    const double origin = read_number<std::int16_t>(&header[kOriginator + 2 * axis], order);
    const auto length = static_cast<double>(info.shape[axis]);
    if (origin <= -length || origin >= 2 * length) return std::nullopt;  // Other programs' text.
    has_origin = has_origin || origin != 0;
    affine.columns[axis][axis] = (axis == 0 ? -1 : 1) * info.cell_sizes[axis];
    affine.columns[3][axis] = (1 - origin) * affine.columns[axis][axis];
  }
  return has_origin ? std::optional(affine) : std::nullopt;
}

template <class Header>
ArrayPtr open_as(ByteStream stream, std::endian order) {
  alignas(8) Header header{};
  stream.read({reinterpret_cast<char*>(&header), sizeof header});
  const auto get = [&]<class T>(const T* field) {
    return read_number<T>(reinterpret_cast<const char*>(field), order);
  };
  ArrayInfo info{stream.name(), {}, ArrayInfo::Kind::kMeasure};
  const bool is_analyze =
      header.magic[0] != 'n' || (header.magic[1] != '+' && header.magic[1] != 'i');
  const bool paired = is_analyze || header.magic[1] == 'i';
  if (paired) stream = ByteStream(partner_of(stream.name(), ".hdr", ".img"));
  const std::int64_t axes = get(&header.dim[0]);
  if (axes < 1 || axes > 7) refuse("{}: the NIfTI header claims {} axes", info.name, axes);
  for (int axis = 1; axis <= axes; ++axis) {
    const std::int64_t length = get(&header.dim[axis]);
    if (length < 1)
      refuse("{}: the NIfTI header gives axis {} the length {}", info.name, axis, length);
    if (axis > 4 && length > 1) {
      refuse(
          "{}: each voxel holds a vector of {} components, which is no measure; save one "
          "component, or their length",
          info.name, length);
    }
    if (axis <= 3 || length > 1) info.shape.push_back(static_cast<std::size_t>(length));
    if (axis > 3) continue;
    const double size = std::abs(get(&header.pixdim[axis]));
    if (!std::isfinite(size))
      refuse("{}: the NIfTI header gives axis {} the voxel size {}", info.name, axis, size);
    if (size == 0 && length > 1)
      info.notes.push_back(fmt::format("axis {} has no voxel size; took 1", axis));
    info.cell_sizes.push_back(size == 0 ? 1 : size);
  }
  if (info.shape.size() == 4) info.kind = ArrayInfo::Kind::kSeries;
  for_orientation(header, [&](const auto* field) {
    info.orientation.push_back(static_cast<double>(get(field)));
  });
  // Analyze keeps other things in those bytes.
  if (is_analyze) {
    const std::optional<Affine> placed =
        spm_placement(info, {reinterpret_cast<const char*>(&header), sizeof header}, order);
    std::fill(info.orientation.begin() + 7, info.orientation.end(), 0);
    info.orientation[0] = info.orientation[1] = info.orientation[2] = 0;
    if (placed) info.orientation = placed->as_orientation();
  }
  if (const std::optional<Affine> affine = affine_of(info.orientation)) {
    for (std::size_t axis = 0; axis < info.cell_sizes.size(); ++axis) {
      // The header's own size has more digits, where it is not stale.
      const double size = affine->step(axis);
      if (std::abs(size - info.cell_sizes[axis]) > 1e-5 * size) info.cell_sizes[axis] = size;
    }
  }

  RawLayout layout = layout_of(get(&header.datatype), info.name);
  layout.order = order;
  layout.column_major = true;
  const auto offset = static_cast<double>(get(&header.vox_offset));
  if (!(offset >= 0 && offset < 1e15))
    refuse("{}: the NIfTI header puts the data at byte {}", info.name, offset);
  layout.offset =
      std::max<std::uint64_t>(static_cast<std::uint64_t>(offset), paired ? 0 : sizeof header + 4);
  if (const double slope = get(&header.scl_slope); std::isfinite(slope) && slope != 0) {
    layout.slope = slope;
    layout.intercept = std::isfinite(get(&header.scl_inter)) ? get(&header.scl_inter) : 0;
  }
  return open_raw(std::move(stream), std::move(info), layout);
}

bool is_header(std::string_view start) {
  return order_of<Nifti1Header>(start) || order_of<Nifti2Header>(start);
}
bool holds_voxels(const std::string& path) {
  return has_suffix(path, ".img") || has_suffix(path, ".img.gz");
}
/// Some scanners begin a DICOM file as if it were an Analyze header.
bool is_nifti(const Candidate& file) {
  const bool dicom = file.start.size() > 132 && file.start.compare(128, 4, "DICM") == 0;
  return !dicom && (holds_voxels(file.path()) || is_header(file.start));
}

ArrayPtr open_nifti(Candidate& file) {
  ByteStream& stream = file.stream;
  if (holds_voxels(file.path())) stream = ByteStream(partner_of(file.path(), ".img", ".hdr"));
  const std::string start = stream.peek(4);
  if (!is_header(start))
    refuse("{}: it does not begin as a NIfTI or Analyze header does", stream.name());
  if (const auto order = order_of<Nifti1Header>(start))
    return open_as<Nifti1Header>(std::move(stream), *order);
  return open_as<Nifti2Header>(std::move(stream),
                               order_of<Nifti2Header>(start).value_or(std::endian::little));
}

void require_fit(const std::string& path, const Domain& domain) {
  if (domain.axes.empty() || domain.shape.size() > 3 || std::ranges::max(domain.shape) > 32767) {
    refuse(
        "{}: NIfTI holds a grid of up to three axes of up to 32767 cells; export this barycenter "
        "as .npy or .csv",
        path);
  }
}

/// A NIfTI-1 file of doubles. Without an orientation, the cells start at the origin.
std::string nifti_bytes(const std::string& /*path*/, const Field& field) {
  const Shape& shape = field.domain.shape;
  const ConstValues values = field.values;
  const ConstValues orientation = field.domain.orientation;
  const std::vector<double> cell_sizes = field.domain.spacing();
  Nifti1Header header{};
  header.sizeof_hdr = sizeof header;
  header.datatype = kNiftiFloat64;
  header.bitpix = 64;
  header.vox_offset = sizeof header + 4;
  header.scl_slope = 1;
  std::memcpy(header.magic.data(), "n+1", 4);
  std::ranges::fill(header.dim, 1);
  std::ranges::fill(header.pixdim, 1.0F);
  header.dim[0] = static_cast<short>(shape.size());
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    header.dim[axis + 1] = static_cast<short>(shape[axis]);
    if (axis < cell_sizes.size()) header.pixdim[axis + 1] = static_cast<float>(cell_sizes[axis]);
  }
  if (field.frames > 0) {
    header.dim[0] = 4;
    header.dim[4] = static_cast<short>(field.frames);
  }
  if (orientation.size() >= kOrientationSize) {
    const double* next = orientation.data();
    for_orientation(header, [&]<class T>(T* slot) { *slot = static_cast<T>(*next++); });
  }

  std::string bytes(reinterpret_cast<const char*>(&header), sizeof header);
  bytes.append(4, '\0');
  Shape all = shape;
  all.insert(all.begin(), std::max<std::size_t>(field.frames, 1));
  Shape order(all.size());
  std::iota(order.rbegin(), order.rend() - 1, std::size_t{1});
  const std::vector<double> voxels = rearranged(values, all, order);
  bytes.append(reinterpret_cast<const char*>(voxels.data()), voxels.size() * sizeof(double));
  return bytes;
}

}  // namespace

Format nifti_format() {
  return {.name = "NIfTI",
          .evidence = Format::Evidence::kName,
          .recognizes = is_nifti,
          .open = open_nifti,
          .binding = {".nii", ".nii.gz", ".hdr"},
          .exports = {".nii", ".nii.gz"},
          .require_fit = require_fit,
          .encode = nifti_bytes};
}

}  // namespace wbary::io
