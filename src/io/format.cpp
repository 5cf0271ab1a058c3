#include "io/format.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>

#include "base/refuse.h"
#include "base/text.h"
#include "io/library.h"

namespace wbary::io {

#define WBARY_FORMAT(NAME) Format NAME##_format();
#include "format_list.inc"
#undef WBARY_FORMAT

namespace {

std::vector<Format> make_table() {
  std::vector<Format> table;
#define WBARY_FORMAT(NAME) table.push_back(NAME##_format());
#include "format_list.inc"
#undef WBARY_FORMAT
  std::ranges::stable_sort(table, {}, &Format::evidence);
  return table;
}

}  // namespace

std::span<const Format> formats() {
  static const std::vector<Format> table = make_table();
  return table;
}

const Format* format_named(const std::string& path, Format::Suffixes Format::*suffixes) {
  for (const Format& format : formats()) {
    for (const std::string_view suffix : format.*suffixes) {
      if (has_suffix(path, suffix)) return &format;
    }
  }
  return nullptr;
}

bool is_data_name(const std::string& path) {
  // A pair of files counts once, by its header.
  return (has_suffix(path, ".gz") && !has_suffix(path, ".img.gz")) ||
         format_named(path, &Format::binding) != nullptr ||
         format_named(path, &Format::usual) != nullptr;
}

bool may_be_data_name(const std::string& path) {
  return format_named(path, &Format::vague) != nullptr;
}

std::string file_of(const std::string& spec) {
  std::error_code ignored;
  if (std::filesystem::exists(spec, ignored)) return spec;
  for (std::size_t colon = spec.find(':'); colon != std::string::npos;
       colon = spec.find(':', colon + 1)) {
    if (colon > 0 && std::filesystem::exists(spec.substr(0, colon), ignored))
      return spec.substr(0, colon);
  }
  return spec.substr(0, spec.rfind(":/"));
}

std::string part_of(const std::string& spec) {
  return spec.substr(std::min(spec.size(), file_of(spec).size() + 1));
}

std::size_t choose_part(const Candidate& file, std::vector<std::string> names) {
  if (file.part.empty() && names.size() == 1) return 0;
  const std::string_view wanted =
      file.part.empty() ? std::string_view(file.options.usual_part)
                        : std::string_view(file.part).substr(file.part.starts_with('/') ? 1 : 0);
  if (const auto found = std::ranges::find(names, wanted); !wanted.empty() && found != names.end())
    return static_cast<std::size_t>(found - names.begin());
  if (names.empty()) refuse("{}: it holds no array of real numbers", file.path());
  if (names.size() > 10) {
    names.resize(10);
    names.emplace_back("…");
  }
  refuse("{}: {} as {}:NAME; its arrays are: {}", file.path(),
         wanted.empty() ? "name one array"
                        : fmt::format("it has no array {}; name one", excerpt(wanted)),
         file.path(), as_utf8(fmt::format("{}", fmt::join(names, ", "))));
}

ArrayPtr open_array(const std::string& spec, const ReadOptions& options) {
  const std::string path = file_of(spec);
  Candidate file{ByteStream(path), "", spec.substr(std::min(spec.size(), path.size() + 1)),
                 options};
  file.start = file.stream.peek(352);
  if (file.start.empty()) refuse("{}: the file is empty", path);
  const Format& format = *std::ranges::find_if(formats(), [&](const Format& each) {
    return each.evidence == Format::Evidence::kNone || each.recognizes(file);
  });
  if (const Format* promised = format_named(path, &Format::binding);
      promised != nullptr && format.evidence == Format::Evidence::kNone) {
    refuse("{}: it does not begin as a {} file does; it is damaged or misnamed", path,
           promised->name);
  }
  if (path != spec && !format.has_parts)
    refuse("{}: a {} file holds one array, so there is no {} to name", path, format.name,
           excerpt(file.part));
  require_library(format.library, path);
  return format.open(file);
}

}  // namespace wbary::io
