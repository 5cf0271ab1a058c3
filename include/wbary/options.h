#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace wbary {

/// What counts as solved. Set at most one of `reg` and `epsilon`; with neither, the
/// regularization is chosen from the spacing of the support.
struct Accuracy {
  std::optional<double> reg;      ///< Entropic regularization, in the cost's units.
  std::optional<double> epsilon;  ///< Largest accepted `cost - cost_lower_bound`.
  double tol = 1e-6;              ///< L1 disagreement or marginal error; unused under `epsilon`.
  std::optional<std::int64_t> max_rounds;  ///< Default: 100,000 sweeps over the coordinates.
  bool relative = false;                   ///< `epsilon` is a share of `cost`.
};

/// How many coordinates move in a round: a count, or else a fraction of all.
struct Block {
  std::optional<std::size_t> count;
  double fraction = 1.0;

  /// The block's size among `total` coordinates, between 1 and `total`.
  std::size_t size(std::size_t total) const;
};

enum class Steps {
  kAuto,    ///< Quasi-Newton steps, from coarse grids to fine ones, where they apply; else kScaled.
  kScaled,  ///< Steps scaled by each coordinate's curvature, with restarts.
  kLipschitz,  ///< The paper's constant step and averaged output.
};

/// Why a solve ended, from best to worst. Only `kConverged` means that the `Accuracy` was met.
enum class Status { kConverged, kMaxRounds, kEpsilonUnreachable, kDiverged, kInterrupted, kFailed };

/// The names in result files, such as "max_rounds" and "scaled".
std::string_view name(Status status);
std::string_view name(Steps steps);

/// The library's version, as MAJOR.MINOR.PATCH.
std::string_view version();

}  // namespace wbary
