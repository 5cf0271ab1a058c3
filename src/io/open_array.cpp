#include <filesystem>
#include <string_view>
#include <utility>

#include "base/refuse.h"
#include "io/formats.h"
#include "io/h5.h"
#include "io/nifti.h"
#include "io/text.h"

namespace wbary::io {
namespace {

using namespace std::string_view_literals;

ArrayPtr open_table(ByteStream& stream, const TableOptions& options) {
  Table table = parse_table(decode_text(stream.read_rest(), stream.name()), stream.name(), options);
  ArrayInfo info{stream.name(), {table.rows, table.columns}, ArrayInfo::Kind::kTable};
  info.row_names = std::move(table.labels);
  info.column_names = std::move(table.header);
  info.notes = std::move(table.notes);
  return array_in_memory(std::move(info), std::move(table.values));
}

/// A file whose name promises a binary format that its content does not bear out.
void refuse_impostor(const std::string& path) {
  for (const auto& [suffix, format] : {std::pair{".npy", "NumPy"},
                                       {".png", "PNG"},
                                       {".jpg", "JPEG"},
                                       {".jpeg", "JPEG"},
                                       {".h5", "HDF5"},
                                       {".hdf5", "HDF5"},
                                       {".nii", "NIfTI"},
                                       {".nii.gz", "NIfTI"}}) {
    if (has_suffix(path, suffix))
      refuse("{}: it does not begin as a {} file does; it is damaged or misnamed", path, format);
  }
}

}  // namespace

std::string file_of(const std::string& spec) {
  std::error_code ignored;
  if (std::filesystem::exists(spec, ignored)) return spec;
  for (std::size_t colon = spec.find(':'); colon != std::string::npos;
       colon = spec.find(':', colon + 1)) {
    if (std::filesystem::is_regular_file(spec.substr(0, colon), ignored))
      return spec.substr(0, colon);
  }
  return spec.substr(0, spec.rfind(":/"));
}

ArrayPtr open_array(const std::string& spec, const ReadOptions& options) {
  const std::string path = file_of(spec);
  ByteStream stream(path);
  const std::string start = stream.peek(352);
  if (start.empty()) refuse("{}: the file is empty", path);
  if (path != spec || start.starts_with("\x89HDF"))
    return open_dataset(path, spec.substr(std::min(spec.size(), path.size() + 1)));
  if (start.starts_with("\x93NUMPY")) return open_npy(std::move(stream));
  if (start.starts_with("\x89PNG")) return read_png(stream.read_rest(), path, options.invert);
  if (start.starts_with("\xff\xd8\xff")) return read_jpeg(stream.read_rest(), path, options.invert);
  if (is_nifti(start)) return open_nifti(std::move(stream));
  if (is_idx(start)) return open_idx(std::move(stream));
  if (start.starts_with("PK\x03\x04"sv) || start.starts_with("\xd0\xcf\x11\xe0")) {
    refuse("{}: workbooks and .npz archives are not read; save the data as CSV or .npy", path);
  }
  // An HDF5 file may start with a user block, as MATLAB's do.
  if (h5::is_hdf5(path)) return open_dataset(path, "");
  refuse_impostor(path);
  return open_table(stream, options.table);
}

}  // namespace wbary::io
