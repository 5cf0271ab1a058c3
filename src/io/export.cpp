#define ZLIB_CONST
#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <iterator>

#include "base/refuse.h"
#include "io/atomic_file.h"
#include "io/field.h"
#include "io/formats.h"
#include "io/nifti.h"
#include "io/text.h"

namespace wbary::io {
namespace {

bool is_nifti_name(const std::string& path) {
  return has_suffix(path, ".nii") || has_suffix(path, ".nii.gz");
}

std::string gzipped(std::string_view bytes) {
  z_stream stream{};
  constexpr int kGzipWindow = 15 + 16;
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, kGzipWindow, 8, Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
  std::string packed;
  std::string piece(1 << 16, '\0');
  for (int status = Z_OK; status != Z_STREAM_END;) {
    const std::size_t offered = std::min(bytes.size(), piece.size());
    stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    stream.avail_in = static_cast<uInt>(offered);
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = static_cast<uInt>(piece.size());
    status = deflate(&stream, offered == bytes.size() ? Z_FINISH : Z_NO_FLUSH);
    bytes.remove_prefix(offered - stream.avail_in);
    packed.append(piece, 0, piece.size() - stream.avail_out);
  }
  deflateEnd(&stream);
  return packed;
}

/// A vector or an image is written as it is; anything else as one point a row, with its mass.
std::string table_text(const Field& field, char delimiter) {
  const Domain& domain = field.domain;
  const bool scattered = domain.support.size() > 0;
  std::string text;
  const auto add = [&](auto cell, bool last) {
    fmt::format_to(std::back_inserter(text), "{}{}", cell, last ? '\n' : delimiter);
  };
  if (!scattered && domain.shape.size() <= 2) {
    const std::size_t columns = domain.shape.size() == 2 ? domain.shape[1] : 1;
    for (std::size_t k = 0; k < field.values.size(); ++k)
      add(field.values[k], (k + 1) % columns == 0);
    return text;
  }
  const std::size_t dimension = scattered ? domain.support.dimension : domain.axes.size();
  for (std::size_t axis = 0; axis < dimension; ++axis) add(fmt::format("x{}", axis), false);
  add("mass", true);
  for (std::size_t k = 0; k < field.values.size(); ++k) {
    std::size_t stride = field.values.size();
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      if (!scattered) stride /= domain.shape[axis];
      add(scattered ? domain.support.coordinates[k * dimension + axis]
                    : domain.axes[axis][k / stride % domain.shape[axis]],
          false);
    }
    add(field.values[k], true);
  }
  return text;
}

}  // namespace

void require_exportable(const std::string& path, const Domain& domain) {
  if (is_nifti_name(path)) {
    if (domain.axes.empty() || domain.shape.size() > 3 || std::ranges::max(domain.shape) > 32767) {
      refuse(
          "{}: NIfTI holds a grid of up to three axes of up to 32767 cells; export this barycenter "
          "as .npy or .csv",
          path);
    }
  } else if (!has_suffix(path, ".npy") && !has_suffix(path, ".csv") && !has_suffix(path, ".tsv")) {
    refuse("{}: --export writes .npy, .csv, .tsv, .nii and .nii.gz", path);
  }
}

void export_field(const std::string& path, const Field& field) {
  const Domain& domain = field.domain;
  require_exportable(path, domain);
  if (has_suffix(path, ".npy"))
    return write_atomically(path, npy_bytes(domain.shape, field.values));
  if (!is_nifti_name(path))
    return write_atomically(path, table_text(field, has_suffix(path, ".tsv") ? '\t' : ','));
  const std::string bytes =
      nifti_bytes(domain.shape, field.values, domain.orientation, domain.spacing());
  write_atomically(path, has_suffix(path, ".gz") ? gzipped(bytes) : bytes);
}

}  // namespace wbary::io
