#include "network/spectrum.h"

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <boost/graph/breadth_first_search.hpp>
#include <cmath>
#include <vector>

#include "base/random.h"
#include "network/boost_graph.h"

namespace wbary {
namespace {

using Eigen::VectorXd;

/// Hops from an agent at the edge of the graph. On long graphs this is close to the slowest mode,
/// which Lanczos iteration would otherwise need as many steps as there are agents to find.
VectorXd hops_from_periphery(const Graph& graph) {
  const BoostGraph linked = to_boost(graph.size(), graph.edges());
  VectorXd hops = VectorXd::Zero(static_cast<Eigen::Index>(graph.size()));
  std::vector<boost::default_color_type> colours(graph.size());
  for (int sweep = 0; sweep < 2; ++sweep) {
    Eigen::Index start = 0;
    hops.maxCoeff(&start);
    hops.setZero();
    const auto record =
        boost::make_bfs_visitor(boost::record_distances(hops.data(), boost::on_tree_edge()));
    boost::breadth_first_search(linked, start, boost::visitor(record).color_map(colours.data()));
  }
  return hops;
}

class Lanczos {
 public:
  Lanczos(const Graph& graph, std::span<const double> weights, std::span<const double> masses)
      : graph_(graph),
        weights_(weights),
        roots_(Eigen::Map<const VectorXd>(masses.data(), static_cast<Eigen::Index>(masses.size()))
                   .cwiseSqrt()),
        null_(roots_.normalized()) {}

  const VectorXd& roots() const { return roots_; }

  /// The lowest or highest Ritz value from `start`, once it has settled to `accuracy`.
  double extreme(const VectorXd& start, bool highest, double accuracy) const {
    VectorXd current = deflated(start).normalized();
    VectorXd previous = VectorXd::Zero(current.size());
    VectorXd diagonal(kMostSteps);
    VectorXd beside = VectorXd::Zero(kMostSteps + 1);
    double found = 0;
    for (Eigen::Index steps = 1, next_look = 16;; ++steps) {
      VectorXd next = apply(current) - beside[steps - 1] * previous;
      diagonal[steps - 1] = next.dot(current);
      next = deflated(next - diagonal[steps - 1] * current);
      beside[steps] = next.norm();
      const bool exhausted =
          steps == kMostSteps || beside[steps] <= 1e-10 * diagonal.head(steps).maxCoeff();
      if (exhausted || steps == next_look) {
        Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> ritz;
        ritz.computeFromTridiagonal(diagonal.head(steps), beside.segment(1, steps - 1),
                                    Eigen::EigenvaluesOnly);
        const double earlier = std::exchange(found, ritz.eigenvalues()[highest ? steps - 1 : 0]);
        if (exhausted || std::abs(found - earlier) <= accuracy * found) return found;
        next_look *= 2;
      }
      previous = std::exchange(current, next / beside[steps]);
    }
  }

 private:
  static constexpr Eigen::Index kMostSteps = 256;

  VectorXd deflated(const VectorXd& x) const { return x - x.dot(null_) * null_; }

  VectorXd apply(const VectorXd& x) const {
    const VectorXd values = x.cwiseQuotient(roots_);
    VectorXd flows = VectorXd::Zero(x.size());
    for (std::size_t e = 0; e < weights_.size(); ++e) {
      const auto [a, b] = graph_.edges()[e];
      const double flow = weights_[e] * (values[a] - values[b]);
      flows[a] += flow;
      flows[b] -= flow;
    }
    return flows.cwiseQuotient(roots_);
  }

  const Graph& graph_;
  std::span<const double> weights_;
  VectorXd roots_;
  VectorXd null_;
};

}  // namespace

Spectrum laplacian_spectrum(const Graph& graph, std::span<const double> edge_weights,
                            std::span<const double> masses) {
  if (graph.size() == 1) return {};
  const Lanczos lanczos(graph, edge_weights, masses);
  Random random(0, Stream::kSpectrum);
  VectorXd noise(lanczos.roots().size());
  for (double& value : noise) value = random.uniform() - 0.5;
  noise.normalize();
  VectorXd smooth = hops_from_periphery(graph).cwiseProduct(lanczos.roots()).normalized();
  smooth += noise / static_cast<double>(graph.size());
  const double largest = lanczos.extreme(noise, true, 1e-3);
  return {largest, std::clamp(lanczos.extreme(smooth, false, 1e-2), 1e-16 * largest, largest)};
}

}  // namespace wbary
