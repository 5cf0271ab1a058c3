#pragma once

#include "io/results/canvas.h"
#include "problem/domain.h"

namespace wbary::io {

/// A field on a mesh, from both of its broad sides. Each view is about `size` pixels across.
Canvas surface_views(const Field& field, std::size_t size);

}  // namespace wbary::io
