// Feeds bytes to the readers, which may refuse them but must do nothing worse. The first byte
// chooses the reader and its options.
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <string>

#include "base/text.h"
#include "io/format.h"
#include "io/graph_file.h"
#include "jobs/config.h"
#include "wbary/error.h"

namespace {

void read_array(const std::string& bytes, unsigned choice) {
  // HDF5 and MATLAB files are parsed by their libraries, which are not hardened against hostile
  // ones.
  using namespace std::string_view_literals;
  for (const std::string_view mark : {"\x89HDF"sv, "\0\1IM"sv, "\1\0MI"sv}) {
    if (bytes.find(mark) != std::string::npos) return;
  }
  static const int file = memfd_create("input", 0);
  if (ftruncate(file, 0) != 0 || pwrite(file, bytes.data(), bytes.size(), 0) < 0) std::abort();
  wbary::io::ReadOptions options;
  options.invert = (choice & 1) != 0;
  if ((choice & 2) != 0) options.table.header = options.invert;
  if ((choice & 4) != 0) options.table.labels = options.invert;
  if ((choice & 8) != 0) options.table.decimal = options.invert ? ',' : '.';
  if ((choice & 16) != 0) options.table.expected_values = 3;
  options.colour = options.table.gaps = (choice & 32) != 0;
  const auto array = wbary::io::open_array("/proc/self/fd/" + std::to_string(file), options);
  const wbary::Shape& shape = array->info().shape;
  if (array->read_all().size() != wbary::size_of(shape)) std::abort();
  array->read(wbary::Axis::kFirst, std::vector<std::size_t>{shape.front() - 1, 0});
  array->read(wbary::Axis::kLast, std::vector<std::size_t>{shape.back() - 1});
}

}  // namespace

// Graphviz's parser keeps what it has built of a graph that it refuses.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" const char* __lsan_default_suppressions() { return "leak:libcgraph\nleak:libcdt\n"; }

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const std::string bytes(data + 1, data + size);
  try {
    if (data[0] % 4 == 0) {
      wbary::io::parse_graph(wbary::decode_text(bytes, "graph"), "graph", 3);
    } else if (data[0] % 4 == 1) {
      wbary::jobs::GivenSettings settings(wbary::jobs::kBarycenter);
      apply_config(settings, wbary::decode_text(bytes, "config"), "config", "/");
      to_config(request_of(settings));
    } else {
      read_array(bytes, data[0] / 4U);
    }
  } catch (const wbary::InputError& refusal) {
    if (*refusal.what() == '\0') std::abort();
  }
  return 0;
}
