#include "problem/slices.h"

#include <fmt/format.h>

#include <algorithm>

namespace wbary {

Shape SliceKeys::shape() const {
  Shape lengths;
  for (const Dimension& key : keys)
    lengths.push_back(std::max(key.labels.size(), key.ticks.size()));
  if (are_columns) lengths.resize(1);
  return lengths;
}

Shape SliceKeys::place(std::size_t slice) const {
  const Shape lengths = shape();
  Shape numbers(keys.size(), slice);
  for (std::size_t key = keys.size(); key-- > 0 && !are_columns; slice /= lengths[key])
    numbers[key] = slice % lengths[key];
  return numbers;
}

std::string SliceKeys::entry(std::size_t key, std::size_t number) const {
  const Dimension& own = keys[key];
  return own.labels.empty() ? fmt::format("{}", own.ticks[number]) : own.labels[number];
}

std::string SliceKeys::name(std::size_t slice) const {
  const Shape numbers = place(slice);
  std::string text;
  for (std::size_t key = 0; key < keys.size(); ++key)
    text += fmt::format("{}{}={}", key > 0 ? ", " : "", keys[key].name, entry(key, numbers[key]));
  return text;
}

}  // namespace wbary
