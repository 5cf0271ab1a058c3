#include "io/library.h"

#include <dlfcn.h>

#include <array>

#include "base/refuse.h"

namespace wbary::io {
namespace {

struct Library {
  std::string_view name;
  int is_present;
  std::string_view purpose, debian_package, conda_package;
};

constexpr std::array kLibraries{WBARY_OPTIONAL_LIBRARIES};

std::string packages_of(const Library& library) {
  return fmt::format("Debian's {} or conda-forge's {}", library.debian_package,
                     library.conda_package);
}

}  // namespace

void require_library(std::string_view name, const std::string& path) {
  for (const Library& library : kLibraries) {
    if (library.name == name && library.is_present == 0)
      refuse("{}: this wbary was built without {}; install {}, and build it again", path,
             library.purpose, packages_of(library));
  }
}

std::string describe_libraries() {
  std::string lines = WBARY_HAS_MPI ? "with MPI" : "without MPI";
  for (const Library& library : kLibraries) {
    lines += library.is_present != 0 ? fmt::format("\nwith {}", library.purpose)
                                     : fmt::format("\nwithout {}, which needs {}", library.purpose,
                                                   packages_of(library));
  }
  return lines;
}

void* find_function(const char* library, const char* name) {
  void* handle = dlopen(library, RTLD_LAZY | RTLD_LOCAL);
  void* address = handle != nullptr ? dlsym(handle, name) : nullptr;
  if (address == nullptr)
    fail("this format needs the library {}; install it: {}", library, dlerror());
  return address;
}

}  // namespace wbary::io
