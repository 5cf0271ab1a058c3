#include "io/library.h"

#include <dlfcn.h>

#include "base/refuse.h"

namespace wbary::io {

void* find_function(const char* library, const char* name) {
  void* handle = dlopen(library, RTLD_LAZY | RTLD_LOCAL);
  void* address = handle != nullptr ? dlsym(handle, name) : nullptr;
  if (address == nullptr)
    fail("this format needs the library {}; install it: {}", library, dlerror());
  return address;
}

}  // namespace wbary::io
