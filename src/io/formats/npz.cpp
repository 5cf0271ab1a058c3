// NumPy's archives, which are ZIP files of .npy members.
#include <unistd.h>

#include <algorithm>

#include "base/machine.h"
#include "base/refuse.h"
#include "io/format.h"
#include "io/formats/npy.h"
#include "io/library.h"

#if WBARY_HAS_ZIP
#include <zip.h>
#endif

#define ZIP(NAME) WBARY_FROM_ZIP(NAME)

namespace wbary::io {
namespace {

#if WBARY_HAS_ZIP

void unpack(zip_t* archive, zip_uint64_t index, const std::string& name, int out) {
  zip_stat_t stated{};
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> member(
      ZIP(zip_fopen_index)(archive, index, 0), ZIP(zip_fclose));
  if (!member || ZIP(zip_stat_index)(archive, index, 0, &stated) != 0)
    refuse("{}: cannot unpack it: {}", name, ZIP(zip_strerror)(archive));
  require_memory(2 * static_cast<double>(stated.size), fmt::format("{}: unpacking it", name));
  std::string piece(1 << 16, '\0');
  for (zip_uint64_t done = 0;;) {
    const zip_int64_t count = ZIP(zip_fread)(member.get(), piece.data(), piece.size());
    done += static_cast<zip_uint64_t>(count);
    if (count < 0 || done > stated.size) refuse("{}: the packed data is damaged", name);
    if (count == 0) return;
    if (write(out, piece.data(), static_cast<std::size_t>(count)) != count)
      fail("{}: there is no room to unpack it", name);
  }
}

ArrayPtr open_npz(Candidate& file) {
  const std::unique_ptr<zip_t, void (*)(zip_t*)> archive(
      ZIP(zip_open)(file.path().c_str(), ZIP_RDONLY, nullptr), ZIP(zip_discard));
  if (!archive) refuse("{}: the archive is damaged or truncated", file.path());
  std::vector<std::string> names;
  std::vector<zip_uint64_t> indices;
  for (zip_uint64_t k = 0;
       k < static_cast<zip_uint64_t>(ZIP(zip_get_num_entries)(archive.get(), 0)); ++k) {
    const char* text = ZIP(zip_get_name)(archive.get(), k, 0);
    if (const std::string_view name = text != nullptr ? text : ""; name.ends_with(".npy")) {
      names.emplace_back(name.substr(0, name.size() - 4));
      indices.push_back(k);
    }
  }
  if (ZIP(zip_name_locate)(archive.get(), "xl/workbook.xml", 0) >= 0)
    refuse("{}: it is an Excel workbook (xlsx), which wbary does not read; save the sheet as CSV",
           file.path());
  if (names.empty())
    refuse(
        "{}: workbooks, PyTorch files and other ZIP archives are not read; save the data as CSV or "
        ".npy, or unpack it",
        file.path());
  if (std::ranges::count(names, "indptr") > 0 && file.part.empty())
    refuse("{}: SciPy's sparse matrices are not read; save it with scipy.io.savemat", file.path());
  const std::size_t chosen = choose_part(file, names);
  const std::string name =
      file.part.empty() ? file.path() : fmt::format("{}:{}", file.path(), names[chosen]);
  return open_npy(ByteStream::in_memory(
      name, [&](int out) { unpack(archive.get(), indices[chosen], name, out); }));
}

#endif

}  // namespace

Format npz_format() {
  return {.name = "NumPy archive",
          .library = "zip",
          .recognizes = [](const Candidate& file) { return file.start.starts_with("PK\x03\x04"); },
          .open = WBARY_IF_ZIP(open_npz),
          .has_parts = true,
          .binding = {".npz"}};
}

}  // namespace wbary::io
