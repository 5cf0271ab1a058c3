#pragma once

#include "sonames.h"

namespace wbary::io {

/// The address of a function in a shared library, which is loaded when first asked for and then
/// stays. Linking all readers' libraries would take longer than a small solve.
void* find_function(const char* library, const char* name);

}  // namespace wbary::io

/// The function NAME, as its header declares it, from one of the libraries in sonames.h.
#define WBARY_FROM(LIBRARY, NAME)                                            \
  ([] {                                                                      \
    static void* const address = ::wbary::io::find_function(LIBRARY, #NAME); \
    return reinterpret_cast<decltype(&NAME)>(address);                       \
  }())
