#include "geometry/grid/diffusion.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <array>
#include <utility>

#include "base/vector_ops.h"

namespace wbary {
namespace {

/// The most nodes that are solved directly, by the number of axes. The factor fills in more with
/// each axis.
constexpr std::array<std::size_t, 3> kMostDirect{4100, 300, 600};
/// Of Jacobi's relaxation.
constexpr double kDamping = 0.8;
/// The outer nodes lie only a cell apart, so they are bound more tightly than the others.
constexpr double kSeamStrength = 4;

using Sparse = Eigen::SparseMatrix<double>;

}  // namespace

template <class Visit>
void Diffusion::for_each_run(std::size_t axis, const Visit& visit) const {
  std::size_t stride = 1;
  for (std::size_t later = axis + 1; later < shape_.size(); ++later) stride *= shape_[later];
  const std::size_t block = stride * shape_[axis];
  for (std::size_t first = 0; first < size_; first += block)
    visit(Range{first, first + block - stride}, stride);
}

/// Eigen's own `solve` allocates, so the nodes are put in their order here.
class Diffusion::Cholesky {
 public:
  explicit Cholesky(const Diffusion& grid) : grid_(grid) {
    const auto size = static_cast<int>(grid.size_);
    order_.setIdentity(size);
    lay_out();
    Eigen::PermutationMatrix<Eigen::Dynamic> inverse;
    Eigen::AMDOrdering<int>()(upper_.selfadjointView<Eigen::Upper>(), inverse);
    order_ = inverse.inverse();
    lay_out();
    factor_.analyzePattern(upper_);
  }

  void update() {
    for_each_entry(
        [&](int row, int column, double value) { upper_.coeffRef(row, column) = value; });
    factor_.factorize(upper_);
    pivots_ = factor_.vectorD();
  }

  void solve(Values x, Values spare) const {
    Eigen::Map<Eigen::VectorXd> ordered(spare.data(), order_.size());
    for (std::size_t node = 0; node < x.size(); ++node) ordered[place(node)] = x[node];
    factor_.matrixL().solveInPlace(ordered);
    ordered.array() /= pivots_.array();
    factor_.matrixU().solveInPlace(ordered);
    for (std::size_t node = 0; node < x.size(); ++node) x[node] = ordered[place(node)];
  }

 private:
  int place(std::size_t node) const { return order_.indices()[static_cast<Eigen::Index>(node)]; }

  template <class Visit>
  void for_each_entry(const Visit& visit) const {
    for (std::size_t node = 0; node < grid_.size_; ++node)
      visit(place(node), place(node), grid_.diagonal_[node]);
    for (std::size_t axis = 0; axis < grid_.shape_.size(); ++axis) {
      grid_.for_each_run(axis, [&](Range nodes, std::size_t stride) {
        for (std::size_t node = nodes.first; node < nodes.last; ++node) {
          const int a = place(node);
          const int b = place(node + stride);
          visit(std::min(a, b), std::max(a, b), -grid_.links_[axis][node]);
        }
      });
    }
    for (const auto& [a, b, axis, weight] : grid_.seams_)
      visit(std::min(place(a), place(b)), std::max(place(a), place(b)), -weight);
  }

  void lay_out() {
    std::vector<Eigen::Triplet<double>> entries;
    for_each_entry(
        [&](int row, int column, double /*value*/) { entries.emplace_back(row, column, 1); });
    upper_.resize(order_.size(), order_.size());
    upper_.setFromTriplets(entries.begin(), entries.end());
  }

  const Diffusion& grid_;
  Eigen::PermutationMatrix<Eigen::Dynamic> order_;
  Sparse upper_;
  Eigen::SimplicialLDLT<Sparse, Eigen::Upper, Eigen::NaturalOrdering<int>> factor_;
  Eigen::VectorXd pivots_;
};

Diffusion::Diffusion(std::vector<std::size_t> shape, std::vector<double> rates, double shift,
                     std::array<bool, 3> wraps)
    : shape_(std::move(shape)), rates_(std::move(rates)), shift_(shift) {
  for (const std::size_t length : shape_) size_ *= length;
  links_ = Rows(shape_.size(), size_);
  diagonal_.resize(size_);
  for (std::size_t axis = 0; axis < shape_.size(); ++axis) {
    if (!wraps[axis] || shape_[axis] < 3) continue;
    for_each_run(axis, [&](Range nodes, std::size_t stride) {
      for (std::size_t k = 0; k < stride; ++k)
        seams_.push_back({nodes.first + k, nodes.last + k, axis});
    });
  }
  if (size_ <= kMostDirect[shape_.size() - 1]) {
    direct_ = std::make_unique<Cholesky>(*this);
    return;
  }
  // Relaxation smooths only along the axes that are coupled strongly, so only those are halved.
  double strongest = 0;
  for (std::size_t axis = 0; axis < shape_.size(); ++axis) {
    if (shape_[axis] > 2) strongest = std::max(strongest, rates_[axis]);
  }
  std::vector<std::size_t> halved = shape_;
  std::vector<double> slower = rates_;
  for (std::size_t axis = 0; axis < shape_.size(); ++axis) {
    if (shape_[axis] <= 2 || rates_[axis] < strongest / 3) continue;
    halved[axis] = shape_[axis] / 2 + 1;
    const double ratio =
        static_cast<double>(halved[axis] - 1) / static_cast<double>(shape_[axis] - 1);
    slower[axis] *= ratio * ratio;
  }
  map_ = GridMap(AxisMap::between_nodes, shape_, halved);
  coarser_ = std::make_unique<Diffusion>(halved, slower, shift, wraps);
  relaxation_.resize(size_);
}

Diffusion::~Diffusion() = default;

std::size_t Diffusion::scratch_size() const {
  if (direct_) return size_;
  return 2 * size_ + map_.coarse_size() + std::max(map_.scratch_size(), coarser_->scratch_size());
}

void Diffusion::set_density(ConstValues p, Values scratch) {
  vec::scale(shift_, p, diagonal_);
  for (std::size_t axis = 0; axis < shape_.size(); ++axis) {
    for_each_run(axis, [&](Range nodes, std::size_t stride) {
      for (std::size_t node = nodes.first; node < nodes.last; ++node) {
        const double link = rates_[axis] * std::max(p[node], p[node + stride]);
        links_[axis][node] = link;
        diagonal_[node] += link;
        diagonal_[node + stride] += link;
      }
    });
  }
  for (Seam& seam : seams_) {
    seam.weight = kSeamStrength * rates_[seam.axis] * std::max(p[seam.a], p[seam.b]);
    diagonal_[seam.a] += seam.weight;
    diagonal_[seam.b] += seam.weight;
  }
  if (direct_) return direct_->update();
  for (std::size_t node = 0; node < size_; ++node) relaxation_[node] = kDamping / diagonal_[node];
  const Values coarse = scratch.first(map_.coarse_size());
  map_.gather(p, coarse, scratch.subspan(coarse.size()));
  coarser_->set_density(coarse, scratch.subspan(coarse.size()));
}

void Diffusion::residual(ConstValues b, ConstValues x, Values out) const {
  for (std::size_t node = 0; node < size_; ++node) out[node] = b[node] - diagonal_[node] * x[node];
  std::size_t stride = size_;
  for (std::size_t axis = 0; axis < shape_.size(); ++axis) {
    stride /= shape_[axis];
    const ConstValues links = links_[axis].first(size_ - stride);
    vec::add_product(links, x.subspan(stride), out);
    vec::add_product(links, x, out.subspan(stride));
  }
  for (const Seam& seam : seams_) {
    out[seam.a] += seam.weight * x[seam.b];
    out[seam.b] += seam.weight * x[seam.a];
  }
}

void Diffusion::solve(Values x, Values scratch) const {
  if (direct_) return direct_->solve(x, scratch);
  const Values b = scratch.first(size_);
  const Values left = scratch.subspan(size_, size_);
  const Values coarse = scratch.subspan(2 * size_, map_.coarse_size());
  const Values rest = scratch.subspan(2 * size_ + coarse.size());
  copy_values(x, b);
  std::ranges::fill(x, 0);
  vec::add_product(relaxation_, b, x);
  residual(b, x, left);
  map_.gather(left, coarse, rest);
  coarser_->solve(coarse, rest);
  map_.spread(coarse, left, rest);
  vec::combine(1, x, 1, left, x);
  residual(b, x, left);
  vec::add_product(relaxation_, left, x);
}

}  // namespace wbary
