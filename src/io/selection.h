// Which files a folder stands for, and which measures ‹select› picks.
#pragma once

#include <string>
#include <vector>

namespace wbary::io {

inline constexpr std::size_t kMostMeasures = 10'000'000;

/// A folder's data files in natural order. Plain text counts only if there is nothing else.
std::vector<std::string> list_folder(const std::string& folder, std::vector<std::string>& notes);

/// `select` lists positions, ranges of them, or else `labels`; it is empty for all `count`.
std::vector<std::size_t> selection(const std::string& select, std::size_t count,
                                   const std::vector<std::string>& labels,
                                   const std::string& source);

}  // namespace wbary::io
