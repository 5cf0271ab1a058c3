#include "io/tiff_file.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"

namespace wbary::io {
namespace {

thread_local std::string first_error;

void note_error(const char* /*module*/, const char* format, va_list arguments) {
  std::array<char, 200> text{};
  std::vsnprintf(text.data(), text.size(), format, arguments);
  if (first_error.empty()) first_error = as_utf8(text.data());
}

}  // namespace

TiffFile::TiffFile(std::string name, std::string bytes)
    : name_(std::move(name)), bytes_(std::move(bytes)), writing_(bytes_.empty()) {
  first_error.clear();
  WBARY_TIFF(TIFFSetErrorHandler)(note_error);
  WBARY_TIFF(TIFFSetWarningHandler)(nullptr);
  const auto read = [](thandle_t handle, void* out, tmsize_t count) -> tmsize_t {
    auto& self = *static_cast<TiffFile*>(handle);
    if (self.at_ >= self.bytes_.size()) return 0;
    const std::size_t given =
        self.bytes_.copy(static_cast<char*>(out), static_cast<std::size_t>(count), self.at_);
    self.at_ += given;
    return static_cast<tmsize_t>(given);
  };
  const auto write = [](thandle_t handle, void* from, tmsize_t count) {
    auto& self = *static_cast<TiffFile*>(handle);
    const auto size = static_cast<std::size_t>(count);
    self.bytes_.resize(std::max(self.bytes_.size(), self.at_));
    self.bytes_.replace(self.at_, size, static_cast<const char*>(from), size);
    self.at_ += size;
    return count;
  };
  const auto seek = [](thandle_t handle, toff_t offset, int origin) -> toff_t {
    auto& self = *static_cast<TiffFile*>(handle);
    return self.at_ = offset + (origin == SEEK_SET   ? 0
                                : origin == SEEK_CUR ? self.at_
                                                     : self.bytes_.size());
  };
  const auto size = [](thandle_t handle) -> toff_t {
    return static_cast<TiffFile*>(handle)->size();
  };
  tiff_ = WBARY_TIFF(TIFFClientOpen)(
      "the file", writing_ ? "w" : "rm", this, read, write, seek,
      [](thandle_t /*handle*/) { return 0; }, size, nullptr, nullptr);
  if (tiff_ == nullptr) check(false);
  first_error.clear();  // A tag that it could do without.
}

TiffFile::~TiffFile() {
  if (tiff_ != nullptr) WBARY_TIFF(TIFFClose)(tiff_);
}

void TiffFile::check(bool done) const {
  if (done && first_error.empty()) return;
  if (writing_) fail("{}: cannot encode a TIFF: {}", name_, first_error);
  refuse("{}: the TIFF is damaged, truncated or of a kind that is not read: {}", name_,
         first_error);
}

// How a tag's length is passed depends on whether libtiff, or a library beside it, knows the tag.
std::pair<const void*, std::size_t> TiffFile::private_tag(ttag_t tag, TIFFDataType type) const {
  const TIFFField* field = WBARY_TIFF(TIFFFindField)(tiff_, tag, TIFF_ANY);
  if (field == nullptr || WBARY_TIFF(TIFFFieldDataType)(field) != type) return {};
  const auto get_field = WBARY_TIFF(TIFFGetField);
  const void* values = nullptr;
  std::uint32_t count = 0;
  if (WBARY_TIFF(TIFFFieldPassCount)(field) == 0) {
    if (type == TIFF_ASCII && get_field(tiff_, tag, &values) != 0 && values != nullptr)
      count = static_cast<std::uint32_t>(std::strlen(static_cast<const char*>(values)));
  } else if (WBARY_TIFF(TIFFFieldReadCount)(field) == TIFF_VARIABLE2) {
    get_field(tiff_, tag, &count, &values);
  } else if (std::uint16_t few = 0; get_field(tiff_, tag, &few, &values) != 0) {
    count = few;
  }
  return {values, values != nullptr ? count : 0};
}

std::string TiffFile::text(ttag_t tag) const {
  const std::vector<char> characters = list<char>(tag, TIFF_ASCII);
  return {characters.begin(), std::ranges::find(characters, '\0')};
}

std::string TiffFile::finish() {
  WBARY_TIFF(TIFFClose)(std::exchange(tiff_, nullptr));
  check(true);
  return std::move(bytes_);
}

}  // namespace wbary::io
