// netCDF's classic formats. netCDF-4 is HDF5, and is read as that.
#include "io/netcdf/netcdf.h"

#include "io/library.h"

namespace wbary::io {

Format netcdf_format() {
  return {.name = "netCDF",
          .library = "netcdf",
          .recognizes =
              [](const Candidate& file) {
                return file.start.starts_with("CDF\1") || file.start.starts_with("CDF\2") ||
                       file.start.starts_with("CDF\5");
              },
          .open = WBARY_IF_NETCDF(netcdf::open),
          .has_parts = true,
          .exports = {".nc"},
          .encode = WBARY_IF_NETCDF(netcdf::encode)};
}

}  // namespace wbary::io
