#include "network/spectrum.h"

#include <Spectra/SymEigsSolver.h>

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <functional>
#include <optional>
#include <vector>

#include "base/random.h"

namespace wbary {
namespace {

using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;

/// A symmetric map, as Spectra takes it.
struct Operator {
  using Scalar = double;

  Eigen::Index rows() const { return size; }
  Eigen::Index cols() const { return size; }
  void perform_op(const double* in, double* out) const {
    Eigen::Map<VectorXd>(out, size) = apply(Eigen::Map<const VectorXd>(in, size));
  }

  Eigen::Index size;
  std::function<VectorXd(const VectorXd&)> apply;
};

std::optional<double> largest_eigenvalue(Operator map, double accuracy, int restarts) {
  Random random(0, Stream::kSpectrum);
  VectorXd start(map.size);
  for (double& value : start) value = random.uniform() - 0.5;
  Spectra::SymEigsSolver<Operator> solver(map, 1, std::min<Eigen::Index>(map.size, 24));
  solver.init(start.data());
  if (solver.compute(Spectra::SortRule::LargestAlge, restarts, accuracy) == 0) return std::nullopt;
  return solver.eigenvalues()[0];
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
                         1000)
          .value_or(2);

  // Turned upside down, the slowest mode is the largest. Where the gap is narrow that converges
  // slowly, but such a graph has small separators, and its factor then stays sparse.
  constexpr double kAccuracy = 2e-4;
  const auto turned = largest_eigenvalue(
      {size, [&](const VectorXd& x) { return deflated((largest + 1) * x - matrix * x); }},
      kAccuracy, 30);
  double second = largest + 1 - turned.value_or(largest + 1);
  if (second < 50 * kAccuracy * largest) {
    constexpr double kShift = 1e-14;
    Eigen::SimplicialLDLT<Sparse> factor;
    factor.setShift(kShift).compute(matrix);
    second = 1 / largest_eigenvalue(
                     {size, [&](const VectorXd& x) { return deflated(factor.solve(deflated(x))); }},
                     1e-3, 100)
                     .value_or(1 / kShift);
  }
  return {unit * largest, unit * std::clamp(second, 1e-16 * largest, largest)};
}

}  // namespace wbary
