#pragma once

#include "geometry/search.h"

namespace wbary {

/// A kernel that keeps nothing, and searches `geometry` for the terms of each product. It serves
/// wherever no sparse kernel has been built, and refers to the geometry.
std::unique_ptr<Kernel> searching_kernel(const Geometry& geometry);

}  // namespace wbary
