#include "io/results/preview.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/refuse.h"
#include "geometry/sites.h"
#include "io/results/colours.h"
#include "io/results/legend.h"
#include "io/results/picture.h"
#include "io/results/surface.h"
#include "io/results/tones.h"
#include "problem/affine.h"

namespace wbary::io {
namespace {

constexpr std::size_t kSize = 512;

/// What the values are, or nothing for a picture without a legend.
using Title = std::optional<std::string>;

ColourScale scale_of(const Picture& picture) {
  ColourScale scale(picture.pixels);
  if (picture.is_curve) scale.include(1);
  if (std::ranges::any_of(picture.pixels, [](double value) { return std::isnan(value); }))
    scale.floor = 0.12;
  return scale;
}

Canvas heat_map(const Picture& picture, const ColourScale& scale) {
  Canvas canvas(picture.height, picture.width);
  for (std::size_t k = 0; k < picture.pixels.size(); ++k) {
    if (std::isnan(picture.pixels[k])) continue;
    std::ranges::transform(scale.colour(picture.pixels[k]), &canvas.rgb[3 * k], [](double tone) {
      return static_cast<std::uint8_t>(std::lround(tone));
    });
  }
  return canvas;
}

Canvas heat_map(Picture picture, const Title& title) {
  const ColourScale scale = scale_of(picture);
  Canvas plot = heat_map(picture, scale);
  if (!title) return plot;
  if (picture.is_curve && picture.down) picture.down->name = *title;
  if (picture.down) plot = with_axes_labelled(plot, picture.down, picture.across);
  if (picture.is_curve) return plot;
  return with_colour_bar(plot, scale, picture.down ? *title : *title + ", mean");
}

Canvas photograph(const Field& field, std::size_t size) {
  const Film film = film_of(field);
  const std::vector<std::uint8_t> bytes = film.bytes_of(film.tones);
  const std::size_t zoom = std::max<std::size_t>(1, size / std::max(film.height, film.width));
  Canvas canvas(zoom * film.height, zoom * film.width);
  for (std::size_t k = 0; k < canvas.rgb.size(); ++k)
    canvas.rgb[k] =
        bytes[3 * (k / 3 / canvas.width / zoom * film.width + k / 3 % canvas.width / zoom) + k % 3];
  return canvas;
}

/// With round values of `places` beneath it.
Canvas curve(const Field& field, const std::vector<double>& places, std::size_t size,
             const Title& title) {
  const Picture picture = draw(field, size, true);
  const Canvas plot = heat_map(picture, title);
  const std::size_t left = title ? plot.width - picture.width : 2 * kMargin;
  const auto [lowest, highest] = std::ranges::minmax(places);
  const bool named = !field.domain.names.empty();
  Canvas canvas(plot.height + (named ? 2 : 1) * kMargin + 8, left + picture.width + 2 * kMargin);
  canvas.paste(plot, 0, title ? 0 : left);
  const auto base = static_cast<double>(plot.height);
  const double rough = (highest - lowest) / static_cast<double>(picture.width) * 110;
  double step = std::pow(10, std::floor(std::log10(rough)));
  step *= rough > 5 * step ? 10 : rough > 2 * step ? 5 : rough > step ? 2 : 1;
  for (int k = 0; k < 12 && step > 0; ++k) {
    const double tick = (std::ceil(lowest / step - 1e-9) + k) * step;
    if (!(tick <= highest + 1e-9 * step)) break;
    const double column = static_cast<double>(left) + (tick - lowest) / (highest - lowest) *
                                                          static_cast<double>(picture.width - 1);
    canvas.fill(base, column, base + 6, column + 1);
    canvas.write(fmt::format("{:.8g}", tick), base + 20, column);
  }
  if (named)
    canvas.write(field.domain.names[0], base + 20 + kMargin, static_cast<double>(canvas.width) / 2);
  return canvas;
}

/// Of a free support on a line, whose masses alone say nothing of its density.
Field histogram_of(const Field& field) {
  constexpr std::size_t kBins = 48;
  const std::vector<double>& places = field.domain.support.coordinates;
  const auto [lowest, highest] = std::ranges::minmax(places);
  const double step = highest > lowest ? (highest - lowest) / (kBins - 1) : 1;
  Field bins{{.shape = {kBins}, .axes = {{}}, .names = field.domain.names},
             std::vector<double>(kBins)};
  for (std::size_t k = 0; k < kBins; ++k)
    bins.domain.axes[0].push_back(lowest + step * static_cast<double>(k));
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (const double bin = std::round((places[k] - lowest) / step); bin >= 0 && bin < kBins)
      bins.values[static_cast<std::size_t>(bin)] += field.values[k];
  }
  return bins;
}

/// From the side, from behind and from above, so that the subject's left is on the left.
Canvas upright(const Field& field, const Affine& affine, std::size_t size, const Title& title) {
  struct View {
    std::size_t up, across, depth;
    std::array<const char*, 4> sides;  ///< Left, right, top and bottom.
  };
  const Turn turn = affine.turn_to({});
  std::vector<Picture> pictures;
  ColourScale scale;
  double longest = 0;
  const auto length = [&](std::size_t axis) {
    return affine.step(axis) * static_cast<double>(field.domain.shape[axis]);
  };
  for (std::size_t axis = 0; axis < 3; ++axis) longest = std::max(longest, length(axis));
  constexpr std::array kViews{View{2, 1, 0, {"P", "A", "S", "I"}},
                              View{2, 0, 1, {"L", "R", "S", "I"}},
                              View{1, 0, 2, {"L", "R", "A", "P"}}};
  for (const View& view : kViews) {
    const Shape order{turn.order[view.up], turn.order[view.across], turn.order[view.depth]};
    const std::vector<double> voxels = rearranged(field.values, field.domain.shape, order,
                                                  {!turn.flips[view.up], turn.flips[view.across]});
    const Shape& shape = field.domain.shape;
    Field flat{{{shape[order[0]], shape[order[1]]},
                {{0, affine.step(order[0])}, {0, affine.step(order[1])}}}};
    flat.values.resize(size_of(flat.domain.shape));
    for (std::size_t k = 0; k < voxels.size(); ++k)
      flat.values[k / shape[order[2]]] += voxels[k] / static_cast<double>(shape[order[2]]);
    const double share = std::max(length(order[0]), length(order[1])) / longest;
    pictures.push_back(
        draw(flat, 8 + static_cast<std::size_t>(0.75 * share * static_cast<double>(size)), false));
    for (const double value : pictures.back().pixels) scale.include(value);
  }
  std::vector<Canvas> panels;
  for (const View& view : kViews) {
    const Canvas plot = heat_map(pictures[panels.size()], scale);
    Canvas& panel = panels.emplace_back(plot.height + 2 * kMargin, plot.width + 2 * kMargin);
    panel.paste(plot, kMargin, kMargin);
    const auto height = static_cast<double>(panel.height);
    const auto width = static_cast<double>(panel.width);
    constexpr double kEdge = kMargin / 2.0;
    panel.write(view.sides[0], std::floor(height / 2), kEdge);
    panel.write(view.sides[1], std::floor(height / 2), width - kEdge);
    panel.write(view.sides[2], kEdge, width / 2);
    panel.write(view.sides[3], height - kEdge, width / 2);
  }
  return title ? with_colour_bar(in_a_row(panels), scale, *title + ", mean") : in_a_row(panels);
}

Canvas panel_of(const Field& field, std::size_t size, const Title& title) {
  const Domain& domain = field.domain;
  if (!domain.triangles.empty() && domain.support.dimension <= 3 && !domain.colour) {
    const Canvas views = surface_views(field, size);
    return title ? with_colour_bar(views, surface_scale(field.values), *title) : views;
  }
  if (domain.colour && is_picture(domain)) return photograph(field, size);
  if (domain.shape.size() == 1 && domain.axes.size() == 1)
    return curve(field, domain.axes[0], size, title);
  if (domain.free && domain.support.dimension == 1)
    return panel_of(histogram_of(field), size, title);
  if (domain.support.size() > 0 && domain.support.dimension == 1)
    return curve(field, domain.support.coordinates, size, title);
  if (const std::optional<Affine> affine = affine_of(domain.orientation);
      affine && domain.shape.size() == 3 && !domain.colour && !Projection::of(domain.orientation))
    return upright(field, *affine, size, title);
  return heat_map(draw(field, size, true), title);
}

}  // namespace

Field within(Field field, const Points& all) {
  if (!field.domain.free) return field;
  const Extent extent(all);
  std::vector<double>& coordinates = field.domain.support.coordinates;
  for (const std::vector<double>* corner : {&extent.lowest, &extent.highest})
    coordinates.insert(coordinates.end(), corner->begin(), corner->end());
  field.domain.shape = {field.domain.support.size()};
  field.values.resize(field.domain.shape[0]);
  return field;
}

Canvas still(const Field& field, std::size_t size) { return panel_of(field, size, std::nullopt); }

std::string preview_png(Field field) {
  const Tones& tones = field.tones;
  std::string title = tones.factors.empty() ? "value" : "mass";
  // The inputs of a free support have only counts of points, and inverted ones count darkness.
  if (!tones.factors.empty() && !field.domain.free && !tones.inverted) {
    title = tones.quantity.units.empty() ? "value" : tones.quantity.units.substr(0, 20);
    field = in_input_units(std::move(field));
  }
  constexpr std::size_t kMostFrames = 5;
  std::vector<Canvas> panels;
  if (field.frames == 0) panels.push_back(panel_of(field, kSize, title));
  std::vector<std::size_t> frames;
  for (std::size_t frame = 0; frame < field.frames; ++frame) {
    if (field.has_frame(frame)) frames.push_back(frame);
  }
  const std::size_t shown = std::min(frames.size(), kMostFrames);
  for (std::size_t k = 0; k < shown; ++k) {
    const std::size_t frame = frames[k * (frames.size() - 1) / std::max<std::size_t>(shown - 1, 1)];
    const bool is_slice = !field.slices.keys.empty();
    const Canvas panel =
        panel_of(is_slice ? field.frame(frame) : within(field.frame(frame), field.frame_supports),
                 kSize / 2, title);
    Canvas heading(is_slice ? kMargin : 0, panel.width);
    if (is_slice)
      heading.write(field.slices.name(frame), kMargin / 2.0, static_cast<double>(panel.width) / 2);
    panels.push_back(in_a_column({heading, panel}));
  }
  if (panels.empty()) refuse("the result holds nothing to draw");
  return in_a_row(panels).png();
}

}  // namespace wbary::io
