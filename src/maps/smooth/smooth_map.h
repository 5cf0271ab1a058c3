// A map that takes out what differs between groups of rows, and keeps what tells the rows of a
// group apart. It is affine, with a correction that varies slowly. docs/method.md describes it.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "maps/affine_fit.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// All that a fit needs of a group. Matrices here are row-major, and gaps are NaN.
struct GroupSummary {
  GroupSummary() = default;
  /// The masses sum to 1. The result does not depend on the order of the rows.
  GroupSummary(const PointCloud& rows, std::size_t most_sampled);

  void for_each_part(auto visit) {
    visit("rows", rows);
    visit("mean", mean);
    visit("spreads", spreads);
    visit("spread_noise", spread_noise);
    visit("correlation", correlation);
    visit("correlation_noise", correlation_noise);
    visit("sample", sample);
    visit("masses", masses);
  }

  double rows = 0;  ///< As many of equal mass would tell as much.
  std::vector<double> mean, spreads;
  /// The sampling variance of each spread's logarithm; infinite if the column hardly varies.
  std::vector<double> spread_noise;
  std::vector<double> correlation;     ///< Empty if there are too many columns.
  double correlation_noise = 0;        ///< Summed over its entries.
  std::vector<double> sample, masses;  ///< In a random order.
};

/// What all groups are moved onto. But for the first two, it is in units of `scale` from `origin`.
struct SmoothTarget {
  void for_each_part(auto visit) {
    visit("origin", origin);
    visit("scale", scale);
    visit("pooled_spreads", pooled_spreads);
    visit("pooled_spread_noise", pooled_spread_noise);
    visit("pooled_correlation", pooled_correlation);
    visit("pooled_correlation_noise", pooled_correlation_noise);
    visit("covariance", covariance);
    visit("kind_centres", kind_centres);
    visit("kind_widths", kind_widths);
    visit("kind_means", kind_means);
    visit("bandwidth", bandwidth);
    visit("most_cells", most_cells);
    visit("penalty", penalty);
    visit("support", support);
    visit("masses", masses);
    visit("variances", variances);
  }
  /// Whether its parts have the sizes that they must.
  bool fits(std::size_t dimension) const;
  /// The barycenter, as a few points in the rows' units.
  PointCloud barycenter() const;
  /// What its maps do, in a few words.
  std::string description() const;

  std::vector<double> origin, scale;
  /// What each group's own figures are shrunk toward.
  std::vector<double> pooled_spreads, pooled_spread_noise, pooled_correlation;
  double pooled_correlation_noise = 0;
  /// The barycenter's, or only its diagonal. It is empty if the groups are shifted and no more.
  std::vector<double> covariance;
  /// If each kind of row has a shift of its own: a mixture that tells them apart, and their means.
  std::vector<double> kind_centres, kind_widths, kind_means;
  double bandwidth = 0;  ///< If it is not 0, an optimal plan onto the support is smoothed so much.
  double most_cells = 0;
  double penalty = 0;  ///< If it is not 0, the groups may hold the kinds in unlike shares.
  std::vector<double> support, masses, variances;  ///< Of cells of the aligned rows.
};

/// In the target's units, y = affine(x), and then y + Σ_j φ_j(y) moves[j]. The shares φ_j are
/// proportional to exp(log_weights[j] - |(y - centres[j]) / widths|² / 2).
struct SmoothMap {
  void for_each_part(auto visit) {
    visit("affine", affine);
    visit("centres", centres);
    visit("widths", widths);
    visit("log_weights", log_weights);
    visit("moves", moves);
  }
  bool fits(std::size_t dimension) const;
  /// A gap in `rows` is first filled with the value that the others make likeliest.
  Points operator()(const SmoothTarget& target, Points& rows, int threads) const;

  std::vector<double> affine;  ///< As an AffineMap stores it. Without one, the rows stay.
  std::vector<double> centres, widths, log_weights, moves;
};

struct SmoothSettings {
  std::optional<std::size_t> most_cells;
  std::optional<double> penalty;  ///< On unlike shares, in squared spreads.
  int threads = 1;
};

/// A group's part in a fit. One that came later has none.
struct Stake {
  double weight = 0;
  double share = 0;  ///< Of all rows.
};

/// Of each of so many groups, such that the fit takes about as long for any number of rows.
std::size_t most_sampled_rows(std::size_t groups);

/// Chooses the form of the maps on rows that are held out, and then fits it to all.
SmoothTarget fit_target(std::vector<GroupSummary> groups, std::span<const Stake> stakes,
                        const SmoothSettings& settings);
SmoothMap map_onto(const SmoothTarget& target, GroupSummary group, Stake stake);

}  // namespace wbary
