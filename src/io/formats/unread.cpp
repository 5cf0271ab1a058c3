// Formats that are recognized only so as to say how to convert them.
#include <algorithm>
#include <array>

#include "base/refuse.h"
#include "base/text.h"
#include "io/format.h"

namespace wbary::io {
namespace {

using namespace std::string_view_literals;

struct Unread {
  std::size_t offset;
  std::string_view signature;
  std::string_view name;
  std::string_view advice;
  std::string_view suffix{};  ///< It tells too, and alone if there is no signature.
};

constexpr std::string_view kMagick = "convert it with `magick FILE FILE.png`";
constexpr std::string_view kPandas = "write it with pandas' to_csv";
constexpr std::string_view kSitk = "convert it to .nii with SimpleITK's ReadImage and WriteImage";
constexpr std::string_view kUnpack = "unpack it first; only gzip is read in place";

constexpr std::string_view kMesh = "convert it with `meshio convert FILE NEW.ply`";
constexpr std::string_view kEvents = "write fcsparser.parse(FILE)[1] with its to_csv";
constexpr std::string_view kSheet = "save the sheet as CSV";

// clang-format off
constexpr std::array kUnread{
    Unread{4, "ftypheic", "HEIC", "convert it with `heif-convert FILE FILE.png`"},
    Unread{4, "ftypheix", "HEIC", "convert it with `heif-convert FILE FILE.png`"},
    Unread{4, "ftypmif1", "HEIF", "convert it with `heif-convert FILE FILE.png`"},
    Unread{4, "ftypavif", "AVIF", "convert it with `avifdec FILE FILE.png`"},
    Unread{4, "ftyp", "video", "take its frames with `ffmpeg -i FILE frame-%04d.png`"},
    Unread{0, "\0\0\0\x0cjP  "sv, "JPEG 2000", kMagick},
    Unread{0, "\xff\x4f\xff\x51", "JPEG 2000", kMagick},
    Unread{0, "\0\0\0\x0cJXL "sv, "JPEG XL", "convert it with `djxl FILE FILE.png`"},
    Unread{0, "\x76\x2f\x31\x01", "OpenEXR", "convert it with `magick FILE FILE.tif`"},
    Unread{0, "8BPS", "Photoshop", kMagick},
    Unread{0, "P5\n", "Netpbm", kMagick},
    Unread{0, "P6\n", "Netpbm", kMagick},
    Unread{0, "P2\n", "Netpbm", kMagick},
    Unread{0, "P3\n", "Netpbm", kMagick},
    Unread{0, "%PDF-", "PDF", "convert it with `pdftoppm -png FILE page`"},
    Unread{128, "DICM", "DICOM", "convert its folder with `dcm2niix FOLDER`"},
    Unread{0, "NRRD000", "NRRD", kSitk},
    Unread{0, "ObjectType = ", "MetaImage", kSitk},
    Unread{208, "MAP ", "MRC", "save mrcfile.read(FILE) with numpy.save"},
    Unread{0, "SIMPLE  =", "FITS", "save astropy.io.fits.getdata(FILE) with numpy.save"},
    Unread{0, "GRIB", "GRIB", "convert it with `cdo -f nc4 copy FILE NEW.nc`"},
    Unread{0, "\x0e\x03\x13\x01", "HDF4", "convert it with `h4toh5 FILE`"},
    Unread{0, "\xd0\xcf\x11\xe0", "an Excel workbook (xls)", kSheet, ".xls"},
    Unread{0, "PAR1", "Parquet", "convert it with pandas.read_parquet(FILE).to_csv(NEW, index=False)", ".parquet"},
    Unread{0, "FCS2.0", "FCS", kEvents, ".fcs"},
    Unread{0, "FCS3.", "FCS", kEvents, ".lmd"},
    Unread{0, "", "an STL mesh", kMesh, ".stl"},
    Unread{0, "# vtk DataFile", "a VTK mesh", kMesh, ".vtk"},
    Unread{0, "$MeshFormat", "a Gmsh mesh", kMesh, ".msh"},
    Unread{0, "<?xml", "XML, such as mzML", "save its numbers with numpy.save"},
    Unread{0, "%%MatrixMarket", "Matrix Market", "save scipy.io.mmread(FILE) with scipy.io.savemat", ".mtx"},
    Unread{0, "", "an Excel workbook (xlsx)", kSheet, ".xlsx"},
    Unread{0, "ARROW1", "Arrow", kPandas},
    Unread{0, "SQLite format 3", "SQLite", "export a table with `sqlite3 -csv`"},
    Unread{0, "\x80\x04\x95", "a Python pickle", "save the array with numpy.save"},
    Unread{0, "\x80\x05\x95", "a Python pickle", "save the array with numpy.save"},
    Unread{0, "X\n\0\0\0"sv, "R data", "write it with R's write.csv"},
    Unread{0, "RDX", "R data", "write it with R's write.csv"},
    Unread{0, "##TITLE=", "JCAMP-DX", "export the spectrum as two columns of text"},
    Unread{0, "BZh91AY", "bzip2", kUnpack},
    Unread{0, "\xfd" "7zXZ", "xz", kUnpack},
    Unread{0, "\x28\xb5\x2f\xfd", "Zstandard", kUnpack},
    Unread{0, "7z\xbc\xaf", "7-Zip", kUnpack},
    Unread{257, "ustar", "a tar archive", "unpack it, and name the folder"},
};
// clang-format on

const Unread* named(const std::string& path) {
  const std::string_view name =
      std::string_view(path).substr(0, path.size() - (has_suffix(path, ".gz") ? 3 : 0));
  const auto* found = std::ranges::find_if(kUnread, [&](const Unread& each) {
    return !each.suffix.empty() && has_suffix(name, each.suffix);
  });
  return found == kUnread.end() ? nullptr : found;
}

/// Instruments call their tables of text .xls too, so a workbook's name alone does not count.
const Unread* find(const Candidate& file) {
  const Unread* by_name = named(file.path());
  if (by_name != nullptr && by_name->advice != kSheet) return by_name;
  const auto* found = std::ranges::find_if(kUnread, [&](const Unread& each) {
    return !each.signature.empty() && file.start.size() > each.offset &&
           std::string_view(file.start).substr(each.offset).starts_with(each.signature);
  });
  return found == kUnread.end() ? nullptr : found;
}

}  // namespace

bool is_unread_name(const std::string& path) { return named(path) != nullptr; }

Format unread_format() {
  return {.name = "unread",
          .evidence = Format::Evidence::kLoose,
          .recognizes = [](const Candidate& file) { return find(file) != nullptr; },
          .open = [](Candidate& file) -> ArrayPtr {
            refuse("{}: it is {}, which wbary does not read; {}", file.path(), find(file)->name,
                   find(file)->advice);
          },
          .has_parts = true,
          .usual = {".heic", ".heif", ".avif", ".jp2", ".jxl", ".dcm", ".nrrd", ".mha", ".fits"}};
}

}  // namespace wbary::io
