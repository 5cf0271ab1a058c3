#pragma once

#include <tiffio.h>

#include <string>
#include <vector>

#include "io/library.h"

#define WBARY_TIFF(NAME) WBARY_FROM_TIFF(NAME)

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

  /// The values of a tag that is none of TIFF's own, if it has this type.
  template <class T>
  std::vector<T> list(ttag_t tag, TIFFDataType type) const {
    const auto [values, count] = private_tag(tag, type);
    return {static_cast<const T*>(values), static_cast<const T*>(values) + count};
  }
  std::string text(ttag_t tag) const;

 private:
  std::pair<const void*, std::size_t> private_tag(ttag_t tag, TIFFDataType type) const;

  std::string name_;
  std::string bytes_;
  bool writing_;
  std::size_t at_ = 0;
  TIFF* tiff_ = nullptr;
};

}  // namespace wbary::io
