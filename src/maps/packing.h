// A struct whose `for_each_part` lists its numbers and vectors, as one vector for a message.
#pragma once

#include <vector>

#include "base/buffer.h"

namespace wbary {

inline ConstValues values_in(const double& part) { return {&part, 1}; }
inline ConstValues values_in(const std::vector<double>& part) { return part; }
inline void assign(double& part, ConstValues values) { part = values.empty() ? 0 : values[0]; }
inline void assign(std::vector<double>& part, ConstValues values) {
  part.assign(values.begin(), values.end());
}

std::vector<double> packed(auto& whole) {
  std::vector<double> all;
  whole.for_each_part([&](const char* /*name*/, const auto& part) {
    const ConstValues values = values_in(part);
    all.push_back(static_cast<double>(values.size()));
    all.insert(all.end(), values.begin(), values.end());
  });
  return all;
}

template <class Whole>
Whole unpacked(ConstValues all) {
  Whole whole;
  whole.for_each_part([&](const char* /*name*/, auto& part) {
    const auto size = static_cast<std::size_t>(all[0]);
    assign(part, all.subspan(1, size));
    all = all.subspan(1 + size);
  });
  return whole;
}

}  // namespace wbary
