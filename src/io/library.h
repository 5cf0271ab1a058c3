// The optional libraries. For each NAME, libraries.h defines WBARY_HAS_NAME as 0 or 1, and
// WBARY_IF_NAME(f) as f or nullptr. Its functions are called through WBARY_FROM_NAME(function).
#pragma once

#include <string>
#include <string_view>

#include "libraries.h"

namespace wbary::io {

/// Unless this build has the library, refuses `path` and names the package that would mend that.
void require_library(std::string_view name, const std::string& path);
/// What this build has and lacks, in lines.
std::string describe_libraries();

/// The address of a function in a shared library, which is loaded when first asked for and then
/// stays.
void* find_function(const char* library, const char* name);

}  // namespace wbary::io

/// The function NAME, as its header declares it.
#define WBARY_LOAD(LIBRARY, NAME)                                            \
  ([] {                                                                      \
    static void* const address = ::wbary::io::find_function(LIBRARY, #NAME); \
    return reinterpret_cast<decltype(&NAME)>(address);                       \
  }())
