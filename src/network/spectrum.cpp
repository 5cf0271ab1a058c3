#include "network/spectrum.h"

#include <Eigen/Eigenvalues>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "base/random.h"

namespace wbary {
namespace {

using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;

struct SymmetricMap {
  Eigen::Index size;
  std::function<VectorXd(const VectorXd&)> apply;
};

/// By Lanczos's iteration, to a residual of `accuracy` times the value; or nothing if that takes
/// more than `most_steps`. Rounding only repeats the extreme values, so no basis needs to be kept.
std::optional<double> largest_eigenvalue(const SymmetricMap& map, double accuracy,
                                         Eigen::Index most_steps) {
  Random random(0, Stream::kSpectrum);
  VectorXd current(map.size);
  for (double& value : current) value = random.uniform() - 0.5;
  current.normalize();
  VectorXd previous = VectorXd::Zero(map.size);
  VectorXd diagonal(most_steps);
  VectorXd beside(most_steps);
  for (Eigen::Index steps = 1, next_look = 8; steps <= most_steps; ++steps) {
    VectorXd next = map.apply(current) - (steps > 1 ? beside[steps - 2] : 0) * previous;
    diagonal[steps - 1] = next.dot(current);
    next -= diagonal[steps - 1] * current;
    const double length = beside[steps - 1] = next.norm();
    const bool is_exhausted = length <= 1e-10 * diagonal.head(steps).maxCoeff();
    if (is_exhausted || steps == next_look) {
      Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> small;
      small.computeFromTridiagonal(diagonal.head(steps), beside.head(steps - 1));
      const double value = small.eigenvalues()[steps - 1];
      const double residual = length * std::abs(small.eigenvectors()(steps - 1, steps - 1));
      if (is_exhausted || residual <= accuracy * value) return value;
      next_look += next_look / 2;
    }
    previous = std::exchange(current, next / length);
  }
  return std::nullopt;
}

Sparse scaled_laplacian(const Graph& graph, std::span<const double> weights,
                        const VectorXd& roots) {
  std::vector<Eigen::Triplet<double>> entries;
  for (std::size_t k = 0; k < weights.size(); ++k) {
    const auto a = static_cast<int>(graph.edges()[k].a);
    const auto b = static_cast<int>(graph.edges()[k].b);
    for (const auto& [row, column] : {std::pair{a, a}, {b, b}, {a, b}, {b, a}})
      entries.emplace_back(row, column,
                           (row == column ? weights[k] : -weights[k]) / roots[row] / roots[column]);
  }
  Sparse matrix(roots.size(), roots.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

}  // namespace

Spectrum laplacian_spectrum(const Graph& graph, std::span<const double> edge_weights,
                            std::span<const double> masses) {
  if (graph.size() == 1) return {};
  const auto size = static_cast<Eigen::Index>(graph.size());
  const VectorXd roots = Eigen::Map<const VectorXd>(masses.data(), size).cwiseSqrt();
  const VectorXd null = roots.normalized();
  const auto deflated = [&](const VectorXd& x) -> VectorXd { return x - x.dot(null) * null; };
  Sparse matrix = scaled_laplacian(graph, edge_weights, roots);
  // The largest eigenvalue lies between this and twice this.
  const double unit = matrix.diagonal().maxCoeff();
  matrix /= unit;
  const double largest =
      largest_eigenvalue({size, [&](const VectorXd& x) -> VectorXd { return matrix * x; }}, 1e-4,
                         1100)
          .value_or(2);

  // Turned upside down, the slowest mode is the largest. Where the gap is narrow that converges
  // slowly, but such a graph has small separators, and its factor then stays sparse.
  constexpr double kAccuracy = 2e-4;
  const auto turned = largest_eigenvalue(
      {size, [&](const VectorXd& x) { return deflated((largest + 1) * x - matrix * x); }},
      kAccuracy, 310);
  double second = largest + 1 - turned.value_or(largest + 1);
  if (second < 50 * kAccuracy * largest) {
    constexpr double kShift = 1e-14;
    Eigen::SimplicialLDLT<Sparse> factor;
    factor.setShift(kShift).compute(matrix);
    second = 1 / largest_eigenvalue(
                     {size, [&](const VectorXd& x) { return deflated(factor.solve(deflated(x))); }},
                     1e-3, 310)
                     .value_or(1 / kShift);
  }
  return {unit * largest, unit * std::clamp(second, 1e-16 * largest, largest)};
}

}  // namespace wbary
