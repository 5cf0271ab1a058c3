#include <hdf5_hl.h>

#include <array>
#include <cstring>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/hdf5/h5_state.h"

namespace wbary::io::h5 {

std::vector<std::string> File::datasets(bool with_scales) const {
  const Lock lock;
  std::vector<std::string> paths;
  const auto visit = [](hid_t group, const char* name, const H5L_info_t* link,
                        void* out) -> herr_t {
    if (link->type != H5L_TYPE_HARD) return 0;
    const Id object(H5Oopen(group, name, H5P_DEFAULT));
    if (H5Iget_type(object) == H5I_DATASET) {
      static_cast<std::vector<std::string>*>(out)->push_back(std::string("/") + name);
    }
    return 0;
  };
  state_->check(H5Lvisit(state_->file, H5_INDEX_NAME, H5_ITER_INC, visit, &paths), "");
  if (!with_scales)
    std::erase_if(paths, [&](const std::string& path) {
      return H5DSis_scale(Id(H5Oopen(state_->file, path.c_str(), H5P_DEFAULT))) > 0;
    });
  return paths;
}

std::string File::scale_of(const std::string& path, std::size_t axis) const {
  const Lock lock;
  std::array<char, 256> name{};
  const auto visit = [](hid_t /*dataset*/, unsigned /*axis*/, hid_t scale, void* out) -> herr_t {
    H5Iget_name(scale, static_cast<char*>(out), 256);
    return 1;
  };
  H5DSiterate_scales(state_->dataset(path), static_cast<unsigned>(axis), nullptr, visit,
                     name.data());
  return name.data();
}

std::string File::label_of(const std::string& path, std::size_t axis) const {
  const Lock lock;
  std::array<char, 256> label{};
  H5DSget_label(state_->dataset(path), static_cast<unsigned>(axis), label.data(), label.size());
  return as_utf8(label.data());
}

bool File::is_integer_attribute(const std::string& path, const std::string& name) const {
  const Lock lock;
  const Id attribute = state_->own(H5Aopen(state_->dataset(path), name.c_str(), H5P_DEFAULT), path);
  return H5Tget_class(state_->own(H5Aget_type(attribute), path)) == H5T_INTEGER;
}

Attributes File::attributes(const std::string& path) const {
  const Lock lock;
  const State& state = *state_;
  const Id object = state.own(H5Oopen(state.file, path.c_str(), H5P_DEFAULT), path);
  std::vector<std::string> names;
  const auto visit = [](hid_t /*object*/, const char* name, const H5A_info_t* /*info*/,
                        void* out) -> herr_t {
    static_cast<std::vector<std::string>*>(out)->emplace_back(name);
    return 0;
  };
  state.check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, visit, &names), path);

  Attributes found;
  for (const std::string& name : names) {
    const Id attribute = state.own(H5Aopen(object, name.c_str(), H5P_DEFAULT), path);
    const Id type = state.own(H5Aget_type(attribute), path);
    const Id space = state.own(H5Aget_space(attribute), path);
    const hssize_t count = H5Sget_simple_extent_npoints(space);
    const bool scalar = H5Sget_simple_extent_type(space) == H5S_SCALAR;
    const H5T_class_t kind = H5Tget_class(type);
    if (count == 1 && H5Tis_variable_str(type) > 0) {
      char* text = nullptr;
      state.check(H5Aread(attribute, type, &text), path);
      found[name] = as_utf8(text == nullptr ? "" : text);
      H5free_memory(text);
    } else if (count == 1 && kind == H5T_STRING && H5Tis_variable_str(type) == 0 &&
               H5Tget_size(type) < 65536) {
      std::string text(H5Tget_size(type), '\0');
      state.check(H5Aread(attribute, type, text.data()), path);
      found[name] = as_utf8(text.c_str());
    } else if (scalar && kind == H5T_INTEGER) {
      state.check(H5Aread(attribute, H5T_NATIVE_INT64, &found[name].emplace<std::int64_t>()), path);
    } else if (scalar && kind == H5T_FLOAT) {
      state.check(H5Aread(attribute, H5T_NATIVE_DOUBLE, &found[name].emplace<double>()), path);
    } else if ((kind == H5T_FLOAT || kind == H5T_INTEGER) && count > 0 && count < 65536) {
      state.check(H5Aread(attribute, H5T_NATIVE_DOUBLE,
                          found[name].emplace<std::vector<double>>(count).data()),
                  path);
    }
  }
  return found;
}

bool File::is_dataset(const std::string& path) const {
  const Lock lock;
  return has(path) &&
         H5Iget_type(Id(H5Oopen(state_->file, path.c_str(), H5P_DEFAULT))) == H5I_DATASET;
}

bool File::holds_numbers(const std::string& path) const {
  const Lock lock;
  const H5T_class_t kind = H5Tget_class(state_->own(H5Dget_type(state_->dataset(path)), path));
  return kind == H5T_INTEGER || kind == H5T_FLOAT || kind == H5T_ENUM;
}

Shape File::shape(const std::string& path) const {
  const Lock lock;
  if (!holds_numbers(path))
    refuse("{}: {} holds text, records or complex numbers, not real numbers", state_->name, path);
  return lengths(path);
}

Shape File::lengths(const std::string& path) const {
  const Lock lock;
  const Id space = state_->own(H5Dget_space(state_->dataset(path)), path);
  if (H5Sget_simple_extent_type(space) == H5S_NULL) return {0};
  std::vector<hsize_t> lengths(
      static_cast<std::size_t>(state_->check(H5Sget_simple_extent_ndims(space), path)));
  state_->check(H5Sget_simple_extent_dims(space, lengths.data(), nullptr), path);
  return {lengths.begin(), lengths.end()};
}

File::Type File::type(const std::string& path) const {
  const Lock lock;
  const Id type = state_->own(H5Dget_type(state_->dataset(path)), path);
  const H5T_class_t kind = H5Tget_class(type);
  return {kind == H5T_STRING                                         ? 'S'
          : kind == H5T_FLOAT                                        ? 'f'
          : kind == H5T_INTEGER && H5Tget_sign(type) == H5T_SGN_NONE ? 'u'
                                                                     : 'i',
          H5Tget_size(type)};
}

std::vector<double> File::read(const std::string& path) const {
  const Lock lock;
  const Shape lengths = shape(path);
  double bytes = 8;
  for (const std::size_t length : lengths) bytes *= static_cast<double>(length);
  require_memory(bytes, fmt::format("{}: {}", state_->name, path));
  std::vector<double> values(size_of(lengths));
  if (values.empty()) return values;
  state_->check(H5Dread(state_->dataset(path), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                        values.data()),
                path);
  return values;
}

std::vector<std::string> File::read_strings(const std::string& path) const {
  const Lock lock;
  const hid_t dataset = state_->dataset(path);
  const Id type = state_->own(H5Dget_type(dataset), path);
  const Id space = state_->own(H5Dget_space(dataset), path);
  const hssize_t count = H5Sget_simple_extent_npoints(space);
  if (H5Tget_class(type) != H5T_STRING || count <= 0) return {};
  const std::size_t width = H5Tget_size(type);
  require_memory((32 + 2 * static_cast<double>(width)) * static_cast<double>(count),
                 fmt::format("{}: {}", state_->name, path));
  std::vector<std::string> strings;
  if (H5Tis_variable_str(type) <= 0) {
    std::string all(width * static_cast<std::size_t>(count), '\0');
    state_->check(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, all.data()), path);
    for (std::size_t at = 0; at < all.size(); at += width)
      strings.push_back(as_utf8(all.substr(at, std::min(width, all.find('\0', at) - at))));
    return strings;
  }
  std::vector<char*> texts(static_cast<std::size_t>(count));
  state_->check(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, texts.data()), path);
  strings.reserve(texts.size());
  for (char* text : texts) {
    strings.emplace_back(text != nullptr ? text : "");
    H5free_memory(text);
  }
  return strings;
}

void File::read(const std::string& path, std::size_t axis, std::size_t first, Values out) const {
  const Lock lock;
  const auto [in_file, in_memory] = state_->select(path, axis, first, out.size());
  state_->check(H5Dread(state_->dataset(path), H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT,
                        out.data()),
                path);
}

void File::read_part(const std::string& path, std::size_t first, Values out) const {
  const Lock lock;
  state_->for_boxes(path, {first, first + out.size()},
                    [&](hid_t in_file, hid_t in_memory, std::size_t done) {
                      state_->check(H5Dread(state_->dataset(path), H5T_NATIVE_DOUBLE, in_memory,
                                            in_file, H5P_DEFAULT, &out[done]),
                                    path);
                    });
}

}  // namespace wbary::io::h5
