// What a dataset needs beyond its own file and HDF5's own filters.
#include <filesystem>

#include "base/refuse.h"
#include "base/text.h"
#include "io/hdf5/h5_state.h"
#include "io/library.h"

#if WBARY_HAS_LZF
extern "C" {
#include <liblzf/lzf.h>
}
#endif

namespace wbary::io::h5 {
namespace {

namespace fs = std::filesystem;

constexpr H5Z_filter_t kLzfFilter = 32000;

#if WBARY_HAS_LZF

/// h5py's filter. Its third value is a chunk's size.
std::size_t expand_lzf(unsigned flags, std::size_t count, const unsigned* values, std::size_t bytes,
                       std::size_t* room, void** buffer) noexcept try {
  if ((flags & H5Z_FLAG_REVERSE) == 0) return 0;
  const auto expand = WBARY_FROM_LZF(lzf_decompress);
  // No byte of LZF stands for more than 88.
  for (const std::size_t size : {count >= 3 ? std::size_t{values[2]} + 64 : 0, 88 * bytes}) {
    if (size == 0 || size > 88 * bytes + 64 || size >> 32 > 0) continue;
    void* out = H5allocate_memory(size, false);
    const std::size_t made = out != nullptr ? expand(*buffer, static_cast<unsigned>(bytes), out,
                                                     static_cast<unsigned>(size))
                                            : 0;
    H5free_memory(made > 0 ? std::exchange(*buffer, out) : out);
    if (made == 0) continue;
    *room = size;
    return made;
  }
  return 0;
} catch (const RunError&) {
  return 0;
}

#endif

std::string text_of(ssize_t (*get)(hid_t, std::size_t, char*, std::size_t), hid_t list,
                    std::size_t index) {
  std::string text(static_cast<std::size_t>(std::max<ssize_t>(get(list, index, nullptr, 0), 0)),
                   '\0');
  get(list, index, text.data(), text.size() + 1);
  return text;
}

/// Where HDF5 looks for a source file.
std::vector<fs::path> places_of(const fs::path& source, const fs::path& folder) {
  std::vector<fs::path> places;
  if (source.is_absolute()) places.push_back(source);
  const fs::path relative = source.is_absolute() ? source.filename() : source;
  const char* prefixes = std::getenv("HDF5_VDS_PREFIX");
  for (const std::string_view prefix : split(prefixes != nullptr ? prefixes : "", ':')) {
    if (!prefix.empty()) places.push_back(fs::path(prefix) / relative);
  }
  places.insert(places.end(), {folder / relative, relative});
  return places;
}

}  // namespace

// In Python, h5py may have given the same library its own, which can also compress.
void add_filters() {
#if WBARY_HAS_LZF
  static const H5Z_class2_t lzf{H5Z_CLASS_T_VERS, kLzfFilter, 0,         1, "lzf",
                                nullptr,          nullptr,    expand_lzf};
  static const herr_t added [[maybe_unused]] = H5Zfilter_avail(lzf.id) > 0 ? 0 : H5Zregister(&lzf);
#endif
}

void File::require_sources(const std::string& path, int depth) const {
  const Lock lock;
  const Id layout = state_->own(H5Dget_create_plist(state_->dataset(path)), path);
  for (int k = 0; k < H5Pget_nfilters(layout); ++k) {
    const H5Z_filter_t filter = H5Pget_filter2(layout, static_cast<unsigned>(k), nullptr, nullptr,
                                               nullptr, 0, nullptr, nullptr);
    if (filter == kLzfFilter && H5Zfilter_avail(filter) <= 0) require_library("lzf", state_->name);
  }
  if (H5Pget_layout(layout) != H5D_VIRTUAL) return;
  if (depth > 8) refuse("{}: the virtual dataset {} refers to itself", state_->name, path);
  std::size_t count = 0;
  state_->check(H5Pget_virtual_count(layout, &count), path);
  for (std::size_t k = 0; k < count; ++k) {
    const std::string name = text_of(H5Pget_virtual_filename, layout, k);
    const std::string dataset = text_of(H5Pget_virtual_dsetname, layout, k);
    // A numbered series ends where its files do.
    if ((name + dataset).find("%b") != std::string::npos) continue;
    const std::vector<fs::path> places =
        name == "." ? std::vector<fs::path>{state_->name}
                    : places_of(name, fs::path(state_->name).parent_path());
    std::error_code ignored;
    const auto found = std::ranges::find_if(
        places, [&](const fs::path& place) { return fs::exists(place, ignored); });
    const std::optional<File> source =
        found != places.end() ? std::optional(open(*found)) : std::nullopt;
    if (!source || !source->has(dataset)) {
      refuse("{}: the virtual dataset {} takes values from {}:{}, which is missing", state_->name,
             path, as_utf8(name), as_utf8(dataset));
    }
    source->require_sources(dataset, depth + 1);
  }
}

}  // namespace wbary::io::h5
