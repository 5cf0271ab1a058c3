#pragma once

#include <span>

#include "wbary/network/graph.h"

namespace wbary {

struct Spectrum {
  double largest = 1;
  double second_smallest = 1;

  /// 1 on a complete graph, and near 0 where agreement spreads slowly.
  double gap() const { return second_smallest / largest; }
};

/// The extreme non-zero eigenvalues of D^-½ W D^-½, where W is the Laplacian of `edge_weights` and
/// D = diag(masses), by Spectra's restarted Lanczos iteration.
Spectrum laplacian_spectrum(const Graph& graph, std::span<const double> edge_weights,
                            std::span<const double> masses);

}  // namespace wbary
