#pragma once

#include <vector>

#include "io/hdf5/h5.h"

namespace wbary::io::h5 {

/// How a dataset's stored numbers become values, by netCDF's conventions.
class Packing {
 public:
  Packing(const Variables& file, const std::string& path);

  bool scales() const { return scale_ != 1 || offset_ != 0; }
  /// Gaps become NaN.
  void unpack(Values values) const;

 private:
  std::vector<double> gaps_;
  double lowest_, highest_;
  double wrap_ = 0;  ///< Added to negative integers that are meant as unsigned.
  double scale_ = 1;
  double offset_ = 0;
};

}  // namespace wbary::io::h5
