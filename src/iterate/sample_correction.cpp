// R shares each point among the nodes near it, by a Gibbs kernel of its own, with a regularization
// τ. The variance of a smooth vector x over one point's shares is then about (τ / 2) |∇x|². So
// G = (γ / τ) Σ_j q[j] Var_j(x), which needs no coordinates and holds in any dimension.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/vector_ops.h"
#include "geometry/graph_cholesky.h"
#include "geometry/sparse/sampling.h"
#include "iterate/coarse_correction.h"

namespace wbary {
namespace {
/// β. Plans stretch more unevenly than on a grid, above all along the edges of a mesh.
constexpr double kSampledShare = 0.2;
/// Of a point's shares: τ over the nodes' separation, the nats that they span, and their number.
constexpr double kSoftness = 0.6;
constexpr double kShareNats = 4;
constexpr std::size_t kMostShares = 16;
/// More would take longer to factor than a stage's rounds take.
constexpr std::size_t kMostNodes = 12000;

class SampleCorrection final : public CoarseCorrection {
 public:
  /// `to_nodes` is the cost from the points to the nodes.
  SampleCorrection(const Geometry& to_nodes, double tau, double reg, double shift, int threads,
                   const LocalAgents& local)
      : CoarseCorrection(to_nodes.atoms(), kSampledShare),
        shares_(to_nodes, kShareNats * tau, kMostShares, threads),
        shift_(shift),
        counts_(to_nodes.points()),
        diagonal_(counts_.size()),
        at_nodes_(2 * local.threads(), counts_.size()),
        at_points_(local.threads(), to_nodes.atoms()) {
    weights_.reserve(shares_.entries.size());
    for (std::size_t point = 0; point < to_nodes.atoms(); ++point) {
      for (const auto [excess, node] : shares_.of(point))
        weights_.push_back(std::exp(-kShareNats * excess));
      const Values own = Values(weights_).subspan(shares_.starts[point]);
      vec::scale(1 / vec::sum(own), own, own);
    }
    std::ranges::fill(at_points_[0], 1);
    gather(at_points_[0], counts_);
    link_nodes(reg / tau);
  }

 private:
  /// A link's strength is the overlap of its nodes' shares.
  void link_nodes(double factor) {
    std::vector<Order> entries_of(counts_.size());
    Order point_of(weights_.size());
    for (std::uint32_t point = 0; point < at_points_.width(); ++point) {
      for (std::size_t k = shares_.starts[point]; k < shares_.starts[point + 1]; ++k) {
        entries_of[shares_.entries[k].point].push_back(static_cast<std::uint32_t>(k));
        point_of[k] = point;
      }
    }
    std::vector<GraphCholesky::Link> links;
    std::vector<double> overlaps(counts_.size());
    for (std::uint32_t node = 0; node < counts_.size(); ++node) {
      const std::size_t first = links.size();
      for (const std::uint32_t own : entries_of[node]) {
        for (std::size_t k = shares_.starts[point_of[own]]; k < shares_.starts[point_of[own] + 1];
             ++k) {
          const std::uint32_t other = shares_.entries[k].point;
          if (other <= node) continue;
          if (overlaps[other] == 0) links.emplace_back(node, other);
          overlaps[other] += weights_[own] * weights_[k];
        }
      }
      for (const auto& link : std::span(links).subspan(first))
        strengths_.push_back(factor * std::exchange(overlaps[link.second], 0));
    }
    link_weights_.resize(links.size());
    cholesky_ = std::make_unique<GraphCholesky>(counts_.size(), std::move(links));
  }

  void gather(ConstValues points, Values nodes) const {
    std::ranges::fill(nodes, 0);
    for (std::size_t point = 0; point < points.size(); ++point) {
      for (std::size_t k = shares_.starts[point]; k < shares_.starts[point + 1]; ++k)
        nodes[shares_.entries[k].point] += weights_[k] * points[point];
    }
  }

  /// As on a grid, a link takes the larger density of its two nodes.
  void take_density(GridMap::Supply density) override {
    const Values p = at_nodes_[0];
    gather(density(0, at_points_[0]), p);
    vec::scale(shift_, p, diagonal_);
    vec::divide(p, counts_, p);
    for (std::size_t k = 0; k < strengths_.size(); ++k) {
      const auto [a, b] = cholesky_->links()[k];
      link_weights_[k] = strengths_[k] * std::max(p[a], p[b]);
      diagonal_[a] += link_weights_[k];
      diagonal_[b] += link_weights_[k];
    }
    // A node that coincides with another may have no share at all.
    std::ranges::replace(diagonal_, 0.0, 1.0);
    cholesky_->factor(diagonal_, link_weights_);
  }

  void invert(GridMap::Supply excess, GridMap::Deliver deliver, std::size_t thread) const override {
    const Values nodes = at_nodes_[2 * thread];
    const Values points = at_points_[thread];
    gather(excess(0, points), nodes);
    cholesky_->solve(nodes, at_nodes_[2 * thread + 1]);
    for (std::size_t point = 0; point < points.size(); ++point) {
      double sum = 0;
      for (std::size_t k = shares_.starts[point]; k < shares_.starts[point + 1]; ++k)
        sum += weights_[k] * nodes[shares_.entries[k].point];
      points[point] = sum;
    }
    deliver(0, points);
  }

  Neighbours shares_;
  std::vector<double> weights_;  ///< Of those entries.
  double shift_;
  std::vector<double> counts_;  ///< Of the points that each node stands for.
  std::vector<double> strengths_, link_weights_, diagonal_;
  std::unique_ptr<GraphCholesky> cholesky_;
  Rows at_nodes_, at_points_;
};

}  // namespace

std::unique_ptr<CoarseCorrection> sample_correction(const Sampling& sampling, std::size_t level,
                                                    const LocalAgents& local, double reg,
                                                    double stiffness) {
  std::size_t nodes = level + 2;
  while (nodes + 1 < sampling.levels() &&
         (sampling.separation(nodes) < 2 * reg || sampling.size(nodes) > kMostNodes))
    ++nodes;
  nodes = std::min(nodes, sampling.levels() - 1);
  if (nodes <= level || sampling.size(nodes) > kMostNodes) return nullptr;
  const GeometryPtr to_nodes = sampling.own(level)->search()->among(all_of(sampling.size(level)),
                                                                    sampling.members(nodes, level));
  // Constants, which cost nothing, are treated as the longest wave.
  const double shift = std::max(reg / 2 / sampling.own(0)->scale().spread, stiffness);
  return std::make_unique<SampleCorrection>(*to_nodes, kSoftness * sampling.separation(nodes), reg,
                                            shift, sampling.threads(), local);
}

}  // namespace wbary
