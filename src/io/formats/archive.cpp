// ZIP and OLE containers, which are recognized only so as to say what to do about them.
#include "base/refuse.h"
#include "io/format.h"

namespace wbary::io {

Format archive_format() {
  return {.name = "ZIP or OLE",
          .recognizes =
              [](const Candidate& file) {
                return file.start.starts_with("PK\x03\x04") ||
                       file.start.starts_with("\xd0\xcf\x11\xe0");
              },
          .open = [](Candidate& file) -> ArrayPtr {
            refuse("{}: workbooks and .npz archives are not read; save the data as CSV or .npy",
                   file.path());
          },
          .has_parts = true};
}

}  // namespace wbary::io
