#include "geometry/grid/diffusion.h"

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

}  // namespace

template <class Visit>
void Diffusion::for_each_run(std::size_t axis, const Visit& visit) const {
  std::size_t stride = 1;
  for (std::size_t later = axis + 1; later < shape_.size(); ++later) stride *= shape_[later];
  const std::size_t block = stride * shape_[axis];
  for (std::size_t first = 0; first < size_; first += block)
    visit(Range{first, first + block - stride}, stride);
}

template <class Visit>
void Diffusion::for_each_link(const Visit& visit) const {
  for (std::size_t axis = 0; axis < shape_.size(); ++axis) {
    for_each_run(axis, [&](Range nodes, std::size_t stride) {
      for (std::size_t node = nodes.first; node < nodes.last; ++node)
        visit(node, node + stride, links_[axis][node]);
    });
  }
  for (const auto& [a, b, axis, weight] : seams_) visit(a, b, weight);
}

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
    std::vector<GraphCholesky::Link> links;
    for_each_link(
        [&](std::size_t a, std::size_t b, double /*weight*/) { links.emplace_back(a, b); });
    weights_.resize(links.size());
    direct_ = std::make_unique<GraphCholesky>(size_, std::move(links));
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
  if (direct_) {
    auto next = weights_.begin();
    for_each_link([&](std::size_t /*a*/, std::size_t /*b*/, double weight) { *next++ = weight; });
    return direct_->factor(diagonal_, weights_);
  }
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
