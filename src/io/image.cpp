#include "io/image.h"

#include "base/machine.h"
#include "base/refuse.h"
#include "io/library.h"

#if WBARY_HAS_EXIF
#include <libexif/exif-data.h>
#endif

#define EXIF(NAME) WBARY_FROM_EXIF(NAME)

namespace wbary::io {

void require_plausible(const std::string& name, const Shape& shape, std::size_t bytes,
                       double pixels_per_byte) {
  double pixels = 1;
  for (const std::size_t length : shape) pixels *= static_cast<double>(length);
  if (pixels > pixels_per_byte * static_cast<double>(bytes)) {
    refuse("{}: the file is truncated or its header is wrong: {} bytes cannot hold a {} image",
           name, bytes, to_text(shape));
  }
  require_memory(64 * pixels, fmt::format("{}: a {} image", name, to_text(shape)));
}

int exif_orientation(std::string_view block, const std::string& name) {
  if (block.empty()) return 1;
  require_library("exif", name);
#if WBARY_HAS_EXIF
  constexpr std::string_view kMark("Exif\0\0", 6);
  std::string marked(block.starts_with(kMark) ? "" : kMark);
  marked += block.substr(0, 0xfff0);
  const std::unique_ptr<ExifData, void (*)(ExifData*)> data(
      EXIF(exif_data_new_from_data)(reinterpret_cast<const unsigned char*>(marked.data()),
                                    static_cast<unsigned>(marked.size())),
      EXIF(exif_data_unref));
  const ExifEntry* entry =
      data ? EXIF(exif_content_get_entry)(data->ifd[EXIF_IFD_0], EXIF_TAG_ORIENTATION) : nullptr;
  if (entry == nullptr || entry->format != EXIF_FORMAT_SHORT || entry->size < 2) return 1;
  return EXIF(exif_get_short)(entry->data, EXIF(exif_data_get_byte_order)(data.get()));
#else
  return 1;
#endif
}

Pages::Pages(std::string name, const ReadOptions& options, Shape page, std::optional<double> white)
    : name_(std::move(name)),
      page_(std::move(page)),
      white_(white),
      invert_(options.invert && white),
      colour_(options.colour),
      keeps_opacity_(options.colour && options.table.points) {
  if (size_of(page_) == 0) refuse("{}: the image is empty, with shape {}", name_, to_text(page_));
}

ArrayPtr Pages::finish(int orientation) {
  return finish(orientation, [](ArrayInfo& /*info*/, std::vector<double>& /*values*/) {});
}

ArrayPtr Pages::finish(int orientation, FunctionRef<void(ArrayInfo&, std::vector<double>&)> amend) {
  const std::size_t channels = this->channels();
  const std::size_t pages = values_.size() / (size_of(page_) * channels);
  if (orientation > 1 && orientation <= 8) {
    const bool turned = orientation > 4;
    const bool upended = orientation == 3 || orientation == 4 || orientation >= 7;
    const bool mirrored =
        orientation == 2 || orientation == 3 || orientation == 6 || orientation == 7;
    values_ =
        rearranged(values_, {pages, page_[0], page_[1], channels},
                   turned ? Shape{0, 2, 1, 3} : Shape{0, 1, 2, 3}, {false, upended, mirrored});
    if (turned) std::swap(page_[0], page_[1]);
  }
  ArrayInfo info{name_, page_, pages == 1 ? ArrayInfo::Kind::kMeasure : ArrayInfo::Kind::kArray,
                 white_, white_.has_value()};
  if (pages != 1) info.shape.insert(info.shape.begin(), pages);
  if (colour_) info.shape.push_back(channels);
  info.picture = true;
  amend(info, values_);
  return array_in_memory(std::move(info), std::move(values_));
}

}  // namespace wbary::io
