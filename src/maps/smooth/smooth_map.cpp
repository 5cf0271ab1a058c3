#include "maps/smooth/smooth_map.h"

#include <fmt/format.h>

#include <cmath>

#include "base/parallel.h"
#include "maps/smooth/parts.h"

namespace wbary {

bool SmoothTarget::fits(std::size_t dimension) const {
  const auto is_any = [](const std::vector<double>& part,
                         std::initializer_list<std::size_t> sizes) {
    return std::ranges::count(sizes, part.size()) > 0;
  };
  const std::size_t square = dimension * dimension;
  const bool has_kinds = !kind_centres.empty();
  return dimension > 0 && origin.size() == dimension && scale.size() == dimension &&
         pooled_spreads.size() == dimension && pooled_spread_noise.size() == dimension &&
         is_any(pooled_correlation, {0, square}) &&
         is_any(covariance, {0, pooled_correlation.empty() ? dimension : square}) &&
         kind_centres.size() % dimension == 0 && kind_means.size() == kind_centres.size() &&
         kind_widths.size() == (has_kinds ? dimension : 0) && !masses.empty() &&
         support.size() == masses.size() * dimension &&
         (penalty == 0 || variances.size() == support.size()) && most_cells >= 1;
}

PointCloud SmoothTarget::barycenter() const {
  PointCloud cloud{{scale.size(), support}, masses};
  for (std::size_t k = 0; k < support.size(); ++k)
    cloud.points.coordinates[k] = origin[k % scale.size()] + scale[k % scale.size()] * support[k];
  return cloud;
}

std::string SmoothTarget::description() const {
  const std::string_view base = penalty > 0          ? "a shift and a stretch of each column"
                                : covariance.empty() ? "a shift"
                                                     : "an affine map";
  if (bandwidth > 0) return fmt::format("{}, and a smoothed optimal plan", base);
  if (kind_centres.empty()) return std::string(base);
  return fmt::format("{}, and a shift for each of {} kinds of rows", base,
                     kind_centres.size() / scale.size());
}

bool SmoothMap::fits(std::size_t dimension) const {
  return (affine.empty() || affine.size() == 3 * dimension ||
          affine.size() == (2 + dimension) * dimension) &&
         centres.size() == log_weights.size() * dimension && moves.size() == centres.size() &&
         widths.size() == (moves.empty() ? 0 : dimension);
}

Points SmoothMap::operator()(const SmoothTarget& target, Points& rows, int threads) const {
  using namespace smooth;
  constexpr std::size_t kBand = 512;
  const std::size_t dimension = rows.dimension;
  const RowVectorXd origin = row_of(target.origin);
  const RowVectorXd scale = row_of(target.scale);
  const RowVectorXd centre = affine.empty() ? RowVectorXd::Zero(origin.size())
                                            : RowVectorXd(rows_of(affine, dimension).row(0));
  Points images{dimension, std::vector<double>(rows.coordinates.size())};
  std::vector<GapFiller> fillers(static_cast<std::size_t>(threads), GapFiller(target));
  parallel_for(
      threads, (rows.size() + kBand - 1) / kBand, [&](std::size_t index, std::size_t thread) {
        const auto first = static_cast<Index>(index * kBand);
        const auto count = static_cast<Index>(std::min(kBand, rows.size() - index * kBand));
        auto raw = rows_in(rows.coordinates, dimension).middleRows(first, count);
        RowMatrix band = (raw.rowwise() - origin).array().rowwise() / scale.array();
        const auto in_own_units = [&] {
          return RowMatrix((band * scale.asDiagonal()).rowwise() + origin);
        };
        if (raw.hasNaN()) {
          fillers[thread].fill(band, centre);
          raw = raw.array().isNaN().select(in_own_units(), raw);
        }
        if (!affine.empty()) {
          apply_affine(affine, band);
          apply_bumps(*this, band);
        }
        rows_in(images.coordinates, dimension).middleRows(first, count) =
            affine.empty() ? RowMatrix(raw) : in_own_units();
      });
  return images;
}

}  // namespace wbary
