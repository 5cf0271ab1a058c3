// The result of ‹for-each›: the slices' results as one, whose arrays have the keys' axes in front.
#pragma once

#include "io/results/memory_store.h"
#include "problem/domain.h"

namespace wbary::io {

class SliceStack {
 public:
  explicit SliceStack(SliceKeys keys) : keys_(std::move(keys)), leading_(keys_.shape()) {}

  /// It may replace an earlier result of that slice. Measures are matched by their names, and what
  /// a slice lacks is NaN. Refuses a result on other points than the rest.
  void put(std::size_t slice, const MemoryStore& result);
  bool is_empty() const { return store_.nodes.empty(); }
  bool has_converged(std::size_t slice) const;
  /// Of a figure such as "rounds", over the slices that have a result.
  double total(const std::string& figure) const;

  /// With the keys, and the figures of the whole.
  void write(Store& file) const;
  /// Takes back what `write` stored.
  void restore(MemoryStore stored);

 private:
  using Node = MemoryStore::Node;
  void put_array(std::size_t slice, const std::string& path, const Node& own,
                 const std::vector<std::vector<std::size_t>>& places);

  SliceKeys keys_;
  Shape leading_;
  MemoryStore store_;
};

/// None unless the result is such a stack.
SliceKeys slice_keys(const Store& result);
/// One of its arrays, with a frame for each slice.
Field read_slices(const Store& result, const std::string& path);

}  // namespace wbary::io
