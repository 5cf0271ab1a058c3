// The inputs of ‹for-each›, cut along named axes or by the values in some columns.
#pragma once

#include <memory>
#include <optional>

#include "io/measure_set.h"
#include "problem/slices.h"

namespace wbary::io {

class Slicing {
 public:
  struct Part {
    ArrayInfo info;
    std::vector<double> values;
  };

  virtual ~Slicing() = default;
  virtual const SliceKeys& keys() const = 0;
  /// What an input has in a slice, if anything. Several threads may ask at once.
  virtual std::optional<Part> part(std::size_t input, std::size_t slice) = 0;
};

/// Opens the set's files. The `names` are columns if those are tables of points, and else axes.
/// `options` becomes what the parts are to be read with. Does not communicate.
std::unique_ptr<Slicing> slice_inputs(MeasureSet& set, const std::vector<std::string>& names,
                                      bool by_position, MeasureOptions& options);

}  // namespace wbary::io
