// All that this version knows of the checkpoints and configs of earlier ones.
#pragma once

#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include "barycenter/common.h"

namespace wbary {

/// What a checkpoint that lacks a key of its identity is taken to have had.
Identity identity_defaults();
/// Marks a run that does not look for a grid in its cost matrix, as none did before version 3.
inline const Identity::value_type kDenseMatrix{"matrix", "dense"};
/// Marks a run whose barycenter is to be sharpened.
inline const Identity::value_type kSharpened{"blur", "removed"};
/// Marks one that took latitudes and longitudes for places, under the squared distance.
inline const Identity::value_type kOnEarth{"degrees", "places"};

/// A run that leaves cells out has their digest under this key. None did before version 5.
inline constexpr const char* kMaskKey = "mask";

/// Whether a solve that has no scalar or field of this name may leave a stored one out.
bool is_dispensable(std::string_view name);

/// Whether this line of a barycenter's config only spells out what was the default.
bool is_former_default(std::string_view setting, std::string_view value);

/// The run that a checkpoint was saved by.
struct EarlierRun {
  Identity identity;
  std::int64_t level = 0;    ///< Of the grid that it had reached.
  std::int64_t version = 0;  ///< Of the checkpoint.

  bool has(const Identity::value_type& mark) const { return identity.contains(mark.first); }
  /// Whether it solved a matrix of a grid's costs as that grid, which has another fingerprint.
  bool recognized_grids() const { return version >= 3 && !has(kDenseMatrix); }
  bool had_free_support() const;
  /// The settings that it may have been given by default, perhaps by another version's defaults.
  /// Those that are left to wbary must be the same again.
  std::vector<std::pair<std::string_view, std::string>> choices() const;
};

}  // namespace wbary
