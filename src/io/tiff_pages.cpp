#include "io/tiff_pages.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"
#include "io/library.h"

#if WBARY_HAS_PUGIXML
#include <pugixml.hpp>
#endif

namespace wbary::io {
namespace {

std::size_t length_in(std::string_view text) {
  return static_cast<std::size_t>(
      std::clamp<std::int64_t>(parse_integer(text).value_or(1), 1, 1 << 20));
}

/// What stands between the two marks, after `key`.
std::string_view text_after(std::string_view text, std::string_view key, char open, char close) {
  const std::size_t at = text.find(key);
  const std::size_t first = at == std::string_view::npos ? at : text.find(open, at + key.size());
  if (first == std::string_view::npos) return {};
  return text.substr(first + 1, text.find(close, first + 1) - first - 1);
}

#if WBARY_HAS_PUGIXML

double in_micrometres(const pugi::xml_node& pixels, char axis) {
  const std::string key = std::string("PhysicalSize") + axis;
  const std::string unit = plain_units(pixels.attribute((key + "Unit").c_str()).as_string());
  return pixels.attribute(key.c_str()).as_double() * (unit == "nm"   ? 1e-3
                                                      : unit == "mm" ? 1e3
                                                      : unit == "m"  ? 1e6
                                                                     : 1);
}

#endif

}  // namespace

PageOrder::PageOrder(const std::string& description, std::vector<double> pixel, std::size_t samples)
    : is_imagej_(description.starts_with("ImageJ")), pixel_(std::move(pixel)) {
  if (is_imagej_) {
    read_imagej(description);
  } else if (description.starts_with('{')) {
    read_json(description);
  } else if (description.find("OME") != std::string::npos) {
    read_ome(description, samples);
  }
}

void PageOrder::read_imagej(const std::string& description) {
  const auto value = [&](std::string_view key) {
    return text_after(description, fmt::format("\n{}", key), '=', '\n');
  };
  letters_ = "TZC";
  lengths_ = {length_in(value("frames")), length_in(value("slices")), length_in(value("channels"))};
  claimed_pages_ = length_in(value("images"));
  depth_ = std::abs(parse_real(value("spacing")).value_or(0));
  // ImageJ calls the pages of any plain stack slices.
  is_volume_ = depth_ > 0;
}

void PageOrder::read_ome([[maybe_unused]] const std::string& description,
                         [[maybe_unused]] std::size_t samples) {
  require_library("pugixml", "an OME-TIFF");
#if WBARY_HAS_PUGIXML
  pugi::xml_document document;
  document.load_buffer(description.data(), description.size());
  const pugi::xml_node pixels = document.find_node(
      [](const pugi::xml_node& node) { return std::string_view(node.name()).ends_with("Pixels"); });
  const std::string order = pixels.attribute("DimensionOrder").as_string();
  if (order.size() != 5 || !order.starts_with("XY")) return;
  letters_ = {order[4], order[3], order[2]};
  for (const char letter : letters_) {
    const std::size_t length =
        length_in(pixels.attribute((std::string("Size") + letter).c_str()).as_string());
    lengths_.push_back(letter == 'C' ? std::max<std::size_t>(length / samples, 1) : length);
  }
  depth_ = in_micrometres(pixels, 'Z');
  pixel_ = {in_micrometres(pixels, 'Y'), in_micrometres(pixels, 'X')};
  is_volume_ = true;
#endif
}

void PageOrder::read_json(const std::string& description) {
  for (const std::string_view length : split(text_after(description, "\"shape\"", '[', ']'), ','))
    whole_.push_back(length_in(length));
  letters_ = text_after(description, "\"axes\"", '"', '"');
  letters_.resize(whole_.size(), '?');
  is_volume_ = true;
}

bool PageOrder::has_frames_as_planes(const Shape& page, std::size_t planes) const {
  const std::size_t axes = whole_.size();
  return axes >= 3 && Shape(whole_.end() - 3, whole_.end()) == Shape{planes, page[0], page[1]} &&
         letters_[axes - 3] != 'S';
}

void PageOrder::arrange(ArrayInfo& info, std::vector<double>& values, std::size_t pages) const {
  if (claimed_pages_ > pages)
    refuse("{}: ImageJ stored images={} but listed {}; save it as BigTIFF, or as one file a page",
           info.name, claimed_pages_, counted(pages, "page"));
  Shape lengths = lengths_;
  for (std::size_t k = 0; k < whole_.size() && size_of(lengths) < pages; ++k)
    lengths.push_back(whole_[k]);
  if (pages == 1 || lengths.empty()) return;
  if (size_of(lengths) != pages) {
    if (whole_.empty() && size_of(lengths) > 1)
      info.notes.push_back(
          fmt::format("its description counts {}, and it has {}; they are read as a plain stack",
                      counted(size_of(lengths), "page"), pages));
    return;
  }
  Shape order(lengths.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  if (whole_.empty())
    std::ranges::sort(
        order, {}, [&](std::size_t axis) { return std::string_view("TZC").find(letters_[axis]); });
  const Shape page(info.shape.begin() + 1, info.shape.end());
  info.shape.clear();
  for (const std::size_t axis : order) {
    if (lengths[axis] == 1) continue;
    info.shape.push_back(lengths[axis]);
    info.dimensions.push_back({.name = letters_[axis] == 'Z' && is_volume_ ? "z" : "",
                               .is_channels = letters_[axis] == 'C'});
  }
  // A lone axis of channels is what writers make of a plain stack.
  if (info.shape.size() == 1) info.dimensions[0].is_channels = false;
  if (info.shape.size() == 1 && info.dimensions[0].name == "z")
    info.kind = ArrayInfo::Kind::kMeasure;
  const auto is_size = [](double size) { return size > 0 && size < 1e100; };
  const bool has_sizes =
      is_size(depth_) && std::ranges::count(info.dimensions, "z", &Dimension::name) > 0;
  info.shape.insert(info.shape.end(), page.begin(), page.end());
  for (std::size_t axis = 0; axis < info.shape.size() && has_sizes; ++axis) {
    const std::size_t inner = axis - info.dimensions.size();
    info.cell_sizes.push_back(info.along(axis).name == "z"                      ? depth_
                              : inner < pixel_.size() && is_size(pixel_[inner]) ? pixel_[inner]
                                                                                : 1);
  }
  order.push_back(lengths.size());
  lengths.push_back(size_of(page));
  if (!std::ranges::is_sorted(order)) values = rearranged(values, lengths, order);
}

}  // namespace wbary::io
