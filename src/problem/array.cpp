#include "problem/array.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"

namespace wbary {
namespace {

class MemoryArray final : public Array {
 public:
  MemoryArray(ArrayInfo info, std::vector<double> values)
      : Array(std::move(info)), owned_(std::move(values)), values_(owned_) {}
  MemoryArray(ArrayInfo info, ConstValues values) : Array(std::move(info)), values_(values) {}

 private:
  std::vector<double> whole() override { return {values_.begin(), values_.end()}; }

  Slices slices(Axis axis, std::span<const std::size_t> indices) override {
    const std::size_t size = size_of(slice_shape(axis));
    const std::size_t count = values_.size() / size;
    Slices out;
    for (const std::size_t index : indices) {
      std::vector<double>& slice = out.emplace_back(size);
      for (std::size_t k = 0; k < size; ++k)
        slice[k] = values_[axis == Axis::kFirst ? index * size + k : k * count + index];
    }
    return out;
  }

  std::vector<double> owned_;
  ConstValues values_;
};

}  // namespace

std::string ArrayInfo::group_name(std::size_t column, double value) const {
  const std::vector<std::string>& names = group_names[column];
  return names.empty() ? fmt::format("{}", value) : names.at(static_cast<std::size_t>(value));
}

std::size_t size_of(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies());
}

std::string to_text(const Shape& shape) {
  return shape.empty() ? "1" : fmt::format("{}", fmt::join(shape, "×"));
}

std::vector<double> rearranged(ConstValues values, const Shape& shape, const Shape& order,
                               const std::vector<bool>& flips) {
  Shape strides(shape.size(), 1);
  for (std::size_t axis = shape.size(); axis-- > 1;)
    strides[axis - 1] = strides[axis] * shape[axis];
  Shape steps;  // Backward ones wrap around.
  std::size_t from = 0;
  for (std::size_t k = 0; k < order.size(); ++k) {
    const bool flip = k < flips.size() && flips[k];
    steps.push_back(flip ? -strides[order[k]] : strides[order[k]]);
    from += flip ? strides[order[k]] * (shape[order[k]] - 1) : 0;
  }
  std::vector<double> out(values.size());
  Shape place(order.size());
  for (double& value : out) {
    value = values[from];
    for (std::size_t k = order.size(); k-- > 0;) {
      from += steps[k];
      if (++place[k] < shape[order[k]]) break;
      from -= steps[k] * std::exchange(place[k], 0);
    }
  }
  return out;
}

std::vector<double> to_row_major(const std::vector<double>& values, const Shape& shape) {
  Shape order(shape.size());
  std::iota(order.rbegin(), order.rend(), std::size_t{0});
  return rearranged(values, {shape.rbegin(), shape.rend()}, order);
}

Array::Array(ArrayInfo info) : info_(std::move(info)) {
  if (info_.shape.empty()) info_.shape = {1};
  double values = 1;
  for (const std::size_t length : info_.shape) values *= static_cast<double>(length);
  if (std::ranges::min(info_.shape) == 0)
    refuse("{}: the array is empty, with shape {}", info_.name, to_text(info_.shape));
  if (values > kMostValues) {
    refuse("{}: the claimed shape {} is beyond the limit of {:g} values", info_.name,
           to_text(info_.shape), kMostValues);
  }
}

Shape Array::slice_shape(Axis axis) const {
  const Shape& shape = info_.shape;
  return axis == Axis::kFirst ? Shape(shape.begin() + 1, shape.end())
                              : Shape(shape.begin(), shape.end() - 1);
}

std::vector<double> Array::read_all() {
  require_memory(16 * static_cast<double>(size_of(info_.shape)),
                 fmt::format("{}: an array of shape {}", info_.name, to_text(info_.shape)));
  return whole();
}

Slices Array::read(Axis axis, std::span<const std::size_t> indices) {
  if (indices.empty()) return {};
  require_memory(
      16 * static_cast<double>(indices.size()) * static_cast<double>(size_of(slice_shape(axis))),
      fmt::format("{}: {} slices of shape {}", info_.name, indices.size(),
                  to_text(slice_shape(axis))));
  if (std::ranges::adjacent_find(indices, std::greater_equal()) == indices.end())
    return slices(axis, indices);
  std::vector<std::size_t> distinct(indices.begin(), indices.end());
  std::ranges::sort(distinct);
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  const Slices found = slices(axis, distinct);
  Slices out;
  for (const std::size_t index : indices)
    out.push_back(found[std::ranges::lower_bound(distinct, index) - distinct.begin()]);
  return out;
}

void Array::read_part(std::optional<SliceAt> slice, std::size_t first, Values out) {
  const std::vector<double> all =
      slice ? std::move(read(slice->axis, {&slice->index, 1})[0]) : read_all();
  copy_values(ConstValues(all).subspan(first, out.size()), out);
}

ArrayPtr array_in_memory(ArrayInfo info, std::vector<double> values) {
  return std::make_unique<MemoryArray>(std::move(info), std::move(values));
}

ArrayPtr array_over(ArrayInfo info, ConstValues values) {
  return std::make_unique<MemoryArray>(std::move(info), values);
}

ArrayPtr ArraySource::open_noting(std::vector<std::string>& notes) const {
  ArrayPtr array = open();
  for (const std::string& note : array->info().notes)
    notes.push_back(fmt::format("{}: {}", array->info().name, note));
  return array;
}

}  // namespace wbary
