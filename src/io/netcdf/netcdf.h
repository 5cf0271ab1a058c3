// Classic netCDF, through its own library.
#pragma once

#include "base/fork_safe_lock.h"
#include "io/format.h"

#define NETCDF(NAME) WBARY_FROM_NETCDF(NAME)

namespace wbary::io::netcdf {

/// The library is not safe for threads.
using Lock = ForkSafeLock<struct Library>;

ArrayPtr open(Candidate& candidate);
std::string encode(const std::string& path, const Field& field);

}  // namespace wbary::io::netcdf
