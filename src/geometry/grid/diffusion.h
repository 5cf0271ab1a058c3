#pragma once

#include <array>
#include <memory>
#include <vector>

#include "geometry/graph_cholesky.h"
#include "geometry/grid/grid_map.h"

namespace wbary {

/// An approximate inverse of G = Σ_axes rate_a D_aᵀ diag(p) D_a + shift diag(p) on a grid of nodes,
/// where D_a takes differences between neighbours along axis a, and each difference takes the
/// larger p of its two nodes. It is symmetric and positive definite. A small grid is solved by
/// Cholesky's method, and a larger one by a multigrid cycle that ends on a small one.
class Diffusion {
 public:
  /// Along an axis that `wraps`, the outer two nodes are neighbours too.
  Diffusion(std::vector<std::size_t> shape, std::vector<double> rates, double shift,
            std::array<bool, 3> wraps = {});
  ~Diffusion();

  std::size_t scratch_size() const;
  /// `p` is positive. Neither call allocates.
  void set_density(ConstValues p, Values scratch);
  /// x = G⁻¹ x
  void solve(Values x, Values scratch) const;

 private:
  /// Calls `visit(nodes, stride)` for runs of nodes, each of which is joined along `axis` to the
  /// one `stride` further on.
  template <class Visit>
  void for_each_run(std::size_t axis, const Visit& visit) const;
  /// Calls `visit(a, b, weight)`.
  template <class Visit>
  void for_each_link(const Visit& visit) const;

  /// Two nodes on either side of a periodic axis's ends.
  struct Seam {
    std::size_t a, b, axis;
    double weight = 0;
  };
  /// out = b - G x
  void residual(ConstValues b, ConstValues x, Values out) const;

  std::vector<std::size_t> shape_;
  std::vector<double> rates_;
  double shift_;
  std::size_t size_ = 1;
  Rows links_;  ///< By axis: the weight from each node to the next, or 0 at the end.
  std::vector<Seam> seams_;
  std::vector<double> diagonal_;
  /// Either these two are set, or the next three.
  std::unique_ptr<GraphCholesky> direct_;
  std::vector<double> weights_;
  std::unique_ptr<Diffusion> coarser_;
  GridMap map_;
  std::vector<double> relaxation_;
};

}  // namespace wbary
