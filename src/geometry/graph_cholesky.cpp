#include "geometry/graph_cholesky.h"

#include <Eigen/SparseCholesky>
#include <algorithm>

namespace wbary {

/// Eigen's own `solve` allocates, so the nodes are put in their order here.
struct GraphCholesky::Parts {
  using Matrix = Eigen::SparseMatrix<double>;

  int place(std::size_t node) const { return order.indices()[static_cast<Eigen::Index>(node)]; }
  std::pair<int, int> above_diagonal(Link link) const {
    return {std::min(place(link.first), place(link.second)),
            std::max(place(link.first), place(link.second))};
  }

  void lay_out() {
    std::vector<Eigen::Triplet<double>> entries;
    entries.reserve(static_cast<std::size_t>(order.size()) + links.size());
    for (int node = 0; node < order.size(); ++node) entries.emplace_back(node, node, 1);
    for (const Link& link : links)
      entries.emplace_back(above_diagonal(link).first, above_diagonal(link).second, 1);
    upper.resize(order.size(), order.size());
    upper.setFromTriplets(entries.begin(), entries.end());
  }

  std::vector<Link> links;
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Matrix upper;
  Eigen::SimplicialLDLT<Matrix, Eigen::Upper, Eigen::NaturalOrdering<int>> factors;
  Eigen::VectorXd pivots;
};

GraphCholesky::GraphCholesky(std::size_t nodes, std::vector<Link> links)
    : parts_(std::make_unique<Parts>()) {
  parts_->links = std::move(links);
  parts_->order.setIdentity(static_cast<Eigen::Index>(nodes));
  parts_->lay_out();
  Eigen::PermutationMatrix<Eigen::Dynamic> inverse;
  Eigen::AMDOrdering<int>()(parts_->upper.selfadjointView<Eigen::Upper>(), inverse);
  parts_->order = inverse.inverse();
  parts_->lay_out();
  parts_->factors.analyzePattern(parts_->upper);
}

GraphCholesky::~GraphCholesky() = default;

const std::vector<GraphCholesky::Link>& GraphCholesky::links() const { return parts_->links; }

void GraphCholesky::factor(ConstValues diagonal, ConstValues weights) {
  Parts& parts = *parts_;
  for (std::size_t node = 0; node < diagonal.size(); ++node)
    parts.upper.coeffRef(parts.place(node), parts.place(node)) = diagonal[node];
  for (std::size_t k = 0; k < weights.size(); ++k) {
    const auto [row, column] = parts.above_diagonal(parts.links[k]);
    parts.upper.coeffRef(row, column) = -weights[k];
  }
  parts.factors.factorize(parts.upper);
  parts.pivots = parts.factors.vectorD();
}

void GraphCholesky::solve(Values x, Values spare) const {
  const Parts& parts = *parts_;
  Eigen::Map<Eigen::VectorXd> ordered(spare.data(), parts.order.size());
  for (std::size_t node = 0; node < x.size(); ++node) ordered[parts.place(node)] = x[node];
  parts.factors.matrixL().solveInPlace(ordered);
  ordered.array() /= parts.pivots.array();
  parts.factors.matrixU().solveInPlace(ordered);
  for (std::size_t node = 0; node < x.size(); ++node) x[node] = ordered[parts.place(node)];
}

}  // namespace wbary
