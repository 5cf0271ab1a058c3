#include "io/geotiff.h"

#include <array>

#include "io/library.h"

#if WBARY_HAS_TIFF
#include "io/tiff_file.h"
#endif

namespace wbary::io {
namespace {

enum GeoTag : std::uint32_t {
  kPixelScale = 33550,
  kTiePoints = 33922,
  kTransformation = 34264,
  kKeyDirectory = 34735,
  kKeyNumbers = 34736,
  kKeyText = 34737,
};

/// Cells have no height, so their third axis takes the smaller of their steps.
Affine on_plane(std::array<double, 2> down, std::array<double, 2> across,
                std::array<double, 2> first) {
  Affine affine{{{{down[0], down[1]}, {across[0], across[1]}, {}, {first[0], first[1]}}}};
  affine.columns[2][2] = std::min(affine.step(0), affine.step(1));
  return affine;
}

}  // namespace

std::vector<double> map_placement(ConstValues scale, ConstValues tie, ConstValues matrix,
                                  const Projection& projection) {
  const double centre = projection.first_centre();
  Affine affine;
  if (scale.size() >= 2 && tie.size() >= 6) {
    affine =
        on_plane({0, -scale[1]}, {scale[0], 0},
                 {tie[3] + (centre - tie[0]) * scale[0], tie[4] - (centre - tie[1]) * scale[1]});
  } else if (matrix.size() == 16) {
    affine = on_plane({matrix[1], matrix[5]}, {matrix[0], matrix[4]},
                      {matrix[3] + centre * (matrix[0] + matrix[1]),
                       matrix[7] + centre * (matrix[4] + matrix[5])});
  } else {
    return {};
  }
  std::vector<double> orientation = affine.as_orientation();
  projection.append_to(orientation);
  return affine_of(orientation) ? orientation : std::vector<double>();
}

#if WBARY_HAS_TIFF

std::vector<double> read_map_placement(const TiffFile& tiff) {
  const auto reals = [&](GeoTag tag) { return tiff.list<double>(tag, TIFF_DOUBLE); };
  return map_placement(reals(kPixelScale), reals(kTiePoints), reals(kTransformation),
                       {tiff.list<std::uint16_t>(kKeyDirectory, TIFF_SHORT), reals(kKeyNumbers),
                        tiff.text(kKeyText)});
}

void write_map_placement(const TiffFile& tiff, const Domain& domain) {
  const std::optional<Affine> affine = affine_of(domain.orientation);
  const std::optional<Projection> projection = Projection::of(domain.orientation);
  if (!affine || !projection) return;
  const std::size_t rows = domain.shape.size() == 3 && !domain.colour ? 1 : 0;  // After any pages.
  const std::array<double, 3>& down = affine->columns[rows];
  const std::array<double, 3>& across = affine->columns[rows + 1];
  const double centre = projection->first_centre();
  const double x = affine->columns[3][0] - centre * (down[0] + across[0]);
  const double y = affine->columns[3][1] - centre * (down[1] + across[1]);

  const auto set = [&](GeoTag tag, TIFFDataType type, const auto& values) {
    if (values.empty()) return;
    const bool is_text = type == TIFF_ASCII;
    const TIFFFieldInfo field{tag,           TIFF_VARIABLE,
                              TIFF_VARIABLE, type,
                              FIELD_CUSTOM,  1,
                              !is_text,      const_cast<char*>("GeoTIFF")};
    tiff.check(WBARY_TIFF(TIFFMergeFieldInfo)(tiff, &field, 1) == 0);
    tiff.check((is_text ? WBARY_TIFF(TIFFSetField)(tiff, tag, values.data())
                        : WBARY_TIFF(TIFFSetField)(tiff, tag, static_cast<int>(values.size()),
                                                   values.data())) != 0);
  };
  using List = std::vector<double>;
  if (down[0] == 0 && across[1] == 0 && down[1] < 0 && across[0] > 0) {
    set(kPixelScale, TIFF_DOUBLE, List{across[0], -down[1], 0});
    set(kTiePoints, TIFF_DOUBLE, List{0, 0, 0, x, y, 0});
  } else {
    set(kTransformation, TIFF_DOUBLE,
        List{across[0], down[0], 0, x, across[1], down[1], 0, y, 0, 0, 0, 0, 0, 0, 0, 1});
  }
  set(kKeyDirectory, TIFF_SHORT, projection->directory);
  set(kKeyNumbers, TIFF_DOUBLE, projection->numbers);
  set(kKeyText, TIFF_ASCII, projection->text);
}

#endif

}  // namespace wbary::io
