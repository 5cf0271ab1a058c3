// Each front end spells a setting in its own way, so a message is kept as a pattern, in which the
// setting max-rounds stands as ‹max-rounds›.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace wbary {

enum class Spelling {
  kPlain,    ///< max-rounds
  kFlag,     ///< --max-rounds
  kKeyword,  ///< `max_rounds`
};

std::string spelled(std::string_view pattern, Spelling spelling);

/// The setting that a pattern begins with, or else nothing.
std::string_view leading_setting(std::string_view pattern);

struct Warning {
  enum class Kind { kAccuracy, kConvergence, kUnused };

  Kind kind;
  std::string pattern;
};

struct Warnings : std::vector<Warning> {
  void add(std::optional<std::string> pattern, Warning::Kind kind = Warning::Kind::kAccuracy) {
    if (pattern) push_back({kind, std::move(*pattern)});
  }
};

/// A setting that has no effect on a run. It is worth a warning if it was given.
struct UnusedSetting {
  std::string_view name;
  std::string reason;
};

inline constexpr std::string_view kNothingRandom = "nothing in this run is drawn at random";
inline constexpr std::string_view kBoundsDecide = "under ‹epsilon› the bounds decide when to stop";
inline constexpr std::string_view kOneReg =
    "under ‹epsilon› the paper's steps keep to one regularization";

}  // namespace wbary
