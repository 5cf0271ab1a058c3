// The inputs that `wbary generate` makes.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "problem/array.h"

namespace wbary::io {

struct SampleOptions {
  std::size_t count = 0;  ///< 0 for the kind's default, as for `size`.
  std::size_t size = 0;
  double foreground = 0.1;
  std::uint64_t seed = 0;
};

/// A stack: its first axis counts the measures.
struct Samples {
  Shape shape;
  std::vector<double> values;
  bool points = false;
};

/// Kinds: shapes, gaussians, synthetic, volumes and posteriors.
Samples make_samples(const std::string& kind, const SampleOptions& options);

/// Writes FILE.h5 or FILE.npy, or into FOLDER/ one file a measure. Without `overwrite`, it
/// refuses to replace other data.
void write_samples(const std::string& path, const std::string& kind, const Samples& samples,
                   bool overwrite);

}  // namespace wbary::io
