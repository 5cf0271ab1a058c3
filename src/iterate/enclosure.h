#pragma once

namespace wbary {

/// Bounds on the unregularized optimum.
struct Enclosure {
  double lower = 0;
  double upper = 0;
  double repair = 0;     ///< The part of `upper` that mending the marginals added.
  double allowance = 0;  ///< The part of the width that stands for floating-point error.

  double width() const { return upper - lower; }
};

}  // namespace wbary
