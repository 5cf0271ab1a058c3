#include <hdf5_hl.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "io/hdf5/h5_state.h"

namespace wbary::io::h5 {
namespace {

/// `State` is private to File, so its helpers take it as a template parameter.
template <class State>
Id space_of(const State& state, const Shape& shape) {
  const std::vector<hsize_t> lengths(shape.begin(), shape.end());
  return state.own(shape.empty()
                       ? H5Screate(H5S_SCALAR)
                       : H5Screate_simple(static_cast<int>(shape.size()), lengths.data(), nullptr),
                   "");
}

template <class State>
Id making_groups(const State& state) {
  Id links = state.own(H5Pcreate(H5P_LINK_CREATE), "");
  state.check(H5Pset_create_intermediate_group(links, 1), "");
  return links;
}

/// Without `values`, the dataset reads as zeros.
template <class State>
void add_dataset(const State& state, const std::string& path, const Shape& shape, hid_t type,
                 const void* values, hid_t creation = H5P_DEFAULT) {
  Id dataset = state.own(H5Dcreate2(state.file, path.c_str(), type, space_of(state, shape),
                                    making_groups(state), creation, H5P_DEFAULT),
                         path);
  if (values != nullptr && size_of(shape) > 0)
    state.check(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values), path);
  state.check(H5Dclose(dataset.release()), path);
}

}  // namespace

void File::set(const std::string& path, Attributes attributes) {
  const Lock lock;
  const State& state = *state_;
  const Id object = state.own(
      path == "/" || has(path)
          ? H5Oopen(state.file, path.c_str(), H5P_DEFAULT)
          : H5Gcreate2(state.file, path.c_str(), making_groups(state), H5P_DEFAULT, H5P_DEFAULT),
      path);
  for (const auto& entry : attributes) {
    if (H5Aexists(object, entry.first.c_str()) > 0)
      state.check(H5Adelete(object, entry.first.c_str()), path);
    const auto add = [&](hid_t type, const Shape& shape, const void* values) {
      const Id attribute = state.own(H5Acreate2(object, entry.first.c_str(), type,
                                                space_of(state, shape), H5P_DEFAULT, H5P_DEFAULT),
                                     path);
      state.check(H5Awrite(attribute, type, values), path);
    };
    if (const auto* integer = std::get_if<std::int64_t>(&entry.second))
      add(H5T_NATIVE_INT64, {}, integer);
    if (const auto* real = std::get_if<double>(&entry.second)) add(H5T_NATIVE_DOUBLE, {}, real);
    if (const auto* list = std::get_if<std::vector<double>>(&entry.second);
        list != nullptr && !list->empty()) {
      add(H5T_NATIVE_DOUBLE, {list->size()}, list->data());
    }
    if (const auto* text = std::get_if<std::string>(&entry.second)) {
      const std::string valid = as_utf8(*text);
      const char* characters = valid.c_str();
      add(state.text_type(), {}, &characters);
    }
  }
}

void File::write(const std::string& path, const Shape& shape, ConstValues values) {
  const Lock lock;
  add_dataset(*state_, path, shape, H5T_NATIVE_DOUBLE, values.data());
}

void File::write(const std::string& path, const Shape& shape,
                 std::span<const std::int64_t> values) {
  const Lock lock;
  add_dataset(*state_, path, shape, H5T_NATIVE_INT64, values.data());
}

void File::write(const std::string& path, const std::vector<std::string>& strings) {
  const Lock lock;
  std::vector<std::string> valid(strings.size());
  std::ranges::transform(strings, valid.begin(), as_utf8);
  std::vector<const char*> pointers(valid.size());
  std::ranges::transform(valid, pointers.begin(), &std::string::c_str);
  add_dataset(*state_, path, {strings.size()}, state_->text_type(), pointers.data());
}

void File::reserve(const std::string& path, const Shape& shape, Blank blank) {
  const Lock lock;
  const Id creation = state_->own(H5Pcreate(H5P_DATASET_CREATE), path);
  if (const double nan = std::nan(""); blank == Blank::kNan)
    state_->check(H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &nan), path);
  add_dataset(*state_, path, shape,
              blank == Blank::kIntegers ? H5T_NATIVE_INT64 : H5T_NATIVE_DOUBLE, nullptr, creation);
}

void File::write_part(const std::string& path, std::size_t first, ConstValues values) {
  const Lock lock;
  state_->for_boxes(path, {first, first + values.size()},
                    [&](hid_t in_file, hid_t in_memory, std::size_t done) {
                      state_->check(H5Dwrite(state_->dataset(path), H5T_NATIVE_DOUBLE, in_memory,
                                             in_file, H5P_DEFAULT, &values[done]),
                                    path);
                    });
}

void File::attach_scale(const std::string& path, std::size_t axis, const std::string& scale) {
  const Lock lock;
  State& state = *state_;
  const Id coordinates = state.own(H5Dopen2(state.file, scale.c_str(), H5P_DEFAULT), scale);
  const std::string label = scale.substr(scale.rfind('/') + 1);
  if (H5DSis_scale(coordinates) <= 0) state.check(H5DSset_scale(coordinates, label.c_str()), scale);
  state.check(H5DSattach_scale(state.dataset(path), coordinates, static_cast<unsigned>(axis)),
              path);
  state.check(H5DSset_label(state.dataset(path), static_cast<unsigned>(axis), label.c_str()), path);
}

}  // namespace wbary::io::h5
