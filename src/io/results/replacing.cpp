#include "io/results/replacing.h"

#include <filesystem>

#include "base/refuse.h"
#include "io/hdf5/coordinates.h"
#include "io/results/sealed.h"

namespace wbary::io {

constexpr const char* kExportsPath = "/exports";

Occupant occupant_of(const std::string& path) {
  std::error_code absent;
  if (std::filesystem::file_size(path, absent) == 0 || absent) return Occupant::kNothing;
  try {
    if (is_checkpoint(path)) return Occupant::kCheckpoint;
    const h5::File file = h5::File::open(path);
    const Attributes root = file.attributes("/");
    if (root.contains("wbary_version") && root.contains("status"))
      return h5::text_in(root, "status") == "interrupted" ? Occupant::kInterruptedResult
                                                          : Occupant::kResult;
    if (h5::text_in(root, "content") == kCopyMark) return Occupant::kCopiedInputs;
    if (file.datasets(false) == std::vector<std::string>{"/measures"} &&
        file.attributes("/measures").contains("kind"))
      return Occupant::kSamples;
  } catch (const InputError&) {
    // What cannot be read is not known to be ours.
  }
  return Occupant::kOther;
}

void refuse_to_replace(const std::string& path, std::string_view setting, std::string_view but) {
  throw_input_error(
      fmt::format("{}: ‹{}› would replace this file, which is {}; choose another name, or add "
                  "‹overwrite›",
                  path, setting, but),
      setting);
}

void list_exports(Store& result, const std::string& path, std::span<const std::string> exports) {
  const std::filesystem::path folder = full_path(path).parent_path();
  std::vector<std::string> names;
  for (const std::string& file : exports)
    names.push_back(full_path(file).lexically_relative(folder));
  if (!names.empty()) result.write(kExportsPath, names);
}

std::vector<std::string> listed_exports(const std::string& path) {
  const h5::File file = h5::File::open(path);
  if (!file.has(kExportsPath)) return {};
  const std::filesystem::path folder = full_path(path).parent_path();
  std::vector<std::string> paths = file.read_strings(kExportsPath);
  for (std::string& each : paths) each = (folder / each).lexically_normal();
  return paths;
}

}  // namespace wbary::io
