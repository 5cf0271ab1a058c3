#include "io/selection.h"

#include <algorithm>
#include <filesystem>

#include "base/refuse.h"
#include "base/text.h"
#include "io/format.h"

namespace wbary::io {

std::vector<std::string> list_folder(const std::string& folder, std::vector<std::string>& notes) {
  std::vector<std::string> files;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (!entry.path().filename().string().starts_with('.')) files.push_back(entry.path().string());
  }
  if (error) refuse("{}: cannot list it: {}", folder, error.message());
  std::ranges::sort(files, natural_less);
  const bool any_data = std::ranges::any_of(files, is_data_name);
  const auto skipped = std::ranges::stable_partition(files, [&](const std::string& file) {
    // SPM keeps a volume's placement beside its header.
    if (file.ends_with(".mat") &&
        std::filesystem::exists(std::filesystem::path(file).replace_extension(".hdr"), error))
      return false;
    return !std::filesystem::is_directory(file, error) &&
           (any_data ? is_data_name(file) : may_be_data_name(file));
  });
  // Opening one says how to convert it.
  if (const auto unread = std::ranges::find_if(files, is_unread_name);
      skipped.size() == files.size() && unread != files.end())
    return {*unread};
  if (!skipped.empty())
    notes.push_back(fmt::format("{}: skipped {} other entries, such as {}", folder, skipped.size(),
                                skipped[0]));
  files.erase(skipped.begin(), skipped.end());
  if (files.empty()) refuse("{}: the folder holds no file of a format that wbary reads", folder);
  return files;
}

std::vector<std::size_t> selection(const std::string& select, std::size_t count,
                                   const std::vector<std::string>& labels,
                                   const std::string& source) {
  std::vector<std::size_t> picks;
  for (const std::string_view item : split(select.empty() ? ":" : std::string_view(select), ',')) {
    const bool is_position = item.find_first_not_of("0123456789: ") == std::string_view::npos;
    if (const auto named = is_position ? labels.end() : std::ranges::find(labels, item);
        named != labels.end()) {
      picks.push_back(static_cast<std::size_t>(named - labels.begin()));
      continue;
    }
    const std::vector<std::string_view> ends = split(item, ':');
    const auto number = [&](std::string_view text, std::size_t otherwise) {
      const auto value = text.empty() && ends.size() == 2 ? static_cast<std::int64_t>(otherwise)
                                                          : parse_integer(text).value_or(-1);
      if (value < 0 || ends.size() > 2)
        refuse("‹select› {}: expected A:B or a list such as 1,5,9, counted from 0{}", select,
               labels.empty() ? "" : ", or of names such as " + excerpt(labels[0]));
      return static_cast<std::size_t>(value);
    };
    const std::size_t first = number(ends[0], 0);
    const std::size_t last = ends.size() == 2 ? number(ends[1], count) : first + 1;
    if (last > count || first >= count)
      refuse("‹select› {}: {} has only {} measures, counted from 0", select, source, count);
    if (first >= last) refuse("‹select› {}: the range is empty, since its end is excluded", select);
    if (picks.size() + last - first > kMostMeasures)
      refuse("{}: {} measures are more than the limit of {}", source, last - first, kMostMeasures);
    for (std::size_t index = first; index < last; ++index) picks.push_back(index);
  }
  return picks;
}

}  // namespace wbary::io
