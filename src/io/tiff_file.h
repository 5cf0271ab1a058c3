#pragma once

#include <tiffio.h>

#include <string>

#include "io/library.h"

#define WBARY_TIFF(NAME) WBARY_FROM(WBARY_LIBTIFF, NAME)

namespace wbary::io {

/// libtiff, on bytes in memory.
class TiffFile {
 public:
  /// Without `bytes`, it is for writing.
  TiffFile(std::string name, std::string bytes);
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;
  ~TiffFile();

  operator TIFF*() const { return tiff_; }
  /// Throws with libtiff's message, unless `done` and it has reported no error.
  void check(bool done) const;
  std::size_t size() const { return bytes_.size(); }
  std::string finish();

  /// A tag's value, or the default that the standard gives it, or else 0.
  template <class T>
  T get(ttag_t tag) const {
    T value{};
    WBARY_TIFF(TIFFGetFieldDefaulted)(tiff_, tag, &value);
    return value;
  }

 private:
  std::string name_;
  std::string bytes_;
  bool writing_;
  std::size_t at_ = 0;
  TIFF* tiff_ = nullptr;
};

}  // namespace wbary::io
