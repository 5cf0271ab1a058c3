// What a file that is in an output's way turns out to be, and so whether it may be replaced.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/store.h"

namespace wbary::io {

/// The attribute `content` of what ‹inputs-to› writes.
inline constexpr std::string_view kCopyMark = "copied inputs";

enum class Occupant {
  kNothing,  ///< Or an empty file.
  kResult,
  kInterruptedResult,
  kCheckpoint,
  kCopiedInputs,
  kSamples,  ///< An HDF5 file from `generate`.
  kOther
};

Occupant occupant_of(const std::string& path);

inline bool is_result(Occupant occupant) {
  return occupant == Occupant::kResult || occupant == Occupant::kInterruptedResult;
}

/// Refuses to replace `path`, and says how to do so all the same. `but` is what it is not.
[[noreturn]] void refuse_to_replace(const std::string& path, std::string_view setting,
                                    std::string_view but);

/// Lists the exports in a result that goes to `path`. They are relative to its folder, so that the
/// list survives a move.
void list_exports(Store& result, const std::string& path, std::span<const std::string> exports);

/// Those of the result file `path`, each as its `full_path`.
std::vector<std::string> listed_exports(const std::string& path);

}  // namespace wbary::io
