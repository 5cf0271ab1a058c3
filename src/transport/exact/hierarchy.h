#pragma once

#include <array>
#include <memory>
#include <numeric>

#include "geometry/best_candidates.h"
#include "geometry/cost.h"
#include "transport/exact/flow.h"

namespace wbary::exact {

enum End : std::size_t { kFrom, kTo };
/// For each end: a node of level k is an aligned run of 2^k nodes of level 0.
using Levels = std::array<std::size_t, 2>;

/// For each node of both ends, the partners of least cost less the partner's potential.
struct CandidateArcs {
  static constexpr Node kNone = ~Node{0};

  void record(End end, std::size_t node, const BestCandidates& list) {
    least[end][node] = list.least();
    for (std::size_t k = 0; k < length; ++k)
      partners[end][node * length + k] = k < list.size() ? list.item(k) : kNone;
  }

  std::size_t length = 1;
  /// Only candidates under the node's own potential plus this are wanted.
  double slack = 0;
  std::array<std::vector<double>, 2> least;
  std::array<std::vector<Node>, 2> partners;
};
using Potentials = std::array<std::vector<double>, 2>;

/// Steps of this size visit all of `count` places, each far from the last.
inline std::size_t scattering_stride(std::size_t count) {
  std::size_t stride = 1 + count * 618 / 1000;
  while (std::gcd(stride, count) != 1) ++stride;
  return stride;
}

/// A transport problem at every coarseness. Its nodes are ordered so that neighbours are alike.
class Hierarchy {
 public:
  virtual ~Hierarchy() = default;

  std::size_t size(End end, std::size_t level) const { return amounts(end, level).size(); }
  const std::vector<Amount>& amounts(End end, std::size_t level) const {
    return nodes_[end].amounts[level];
  }
  /// From a single node at each end down to level 0. The larger end is coarsened first.
  virtual std::vector<Levels> all_levels() const;
  /// Whether it is quicker to solve the finest level at once, with all its arcs.
  bool is_small() const { return size(kFrom, 0) * size(kTo, 0) <= 1 << 14; }
  virtual double cost(Levels levels, Node from, Node to) const = 0;
  /// To every target.
  virtual void costs_from(Levels levels, Node from, Values out) const {
    for (Node to = 0; to < out.size(); ++to) out[to] = cost(levels, from, to);
  }
  /// No cost is under the first, or over the second.
  virtual std::pair<double, double> range() const = 0;
  /// The mean cost from a node of level 0 to the one that stands for it, if that is known.
  virtual std::optional<double> blur(Levels /*levels*/) const { return std::nullopt; }

  /// Fills in `candidates`. Returns the work, in the simplex's units.
  double price(Levels levels, const Potentials& potentials, CandidateArcs& candidates);
  /// The potential that `f`, on a level of the sources, implies on any level of the targets.
  virtual std::vector<double> transform(Levels levels, ConstValues f) = 0;

  /// Splits a plan's nodes down to a finer level. It stays feasible and free of cycles.
  virtual Flows lift(Flows plan, Levels from, Levels to) const;
  /// A plan between nodes of level 0, as one between the entries of the two Sides.
  Flows unmerge(Flows plan, const Sides& sides) const;
  /// One entry of its Side for a node of level 0.
  Node member(End end, Node node) const { return nodes_[end].members[nodes_[end].starts[node]]; }

 protected:
  Levels top() const { return {nodes_[kFrom].amounts.size() - 1, nodes_[kTo].amounts.size() - 1}; }
  /// Node k stands for the entries members[starts[k]] up to members[starts[k + 1]] of `side`.
  void set_nodes(End end, const Side& side, std::vector<Node> members, std::vector<Node> starts);
  virtual double find_candidates(Levels levels, const Potentials& potentials,
                                 CandidateArcs& candidates) = 0;

 private:
  struct Nodes {
    std::vector<Node> members, starts;
    std::vector<std::vector<Amount>> amounts;  ///< By level, up to one of a single node.
  };
  Flows split(Flows plan, End end, Levels finer) const;

  std::array<Nodes, 2> nodes_;
};

/// Coincident sites are one node, and a coarser node lies at its centre of mass. Sources that
/// may part later can be kept apart.
std::unique_ptr<Hierarchy> site_hierarchy(const Sites& sites, const Sides& sides, int threads,
                                          bool sources_apart = false);
/// For a cost that is read by rows. A coarser node has the costs of its first member. It refers to
/// `geometry`.
std::unique_ptr<Hierarchy> matrix_hierarchy(const Geometry& geometry, const Sides& sides);

/// For a cost whose rows are slow, or too many to read often. It has no coarser levels, and begins
/// from a `guess` at the points' potentials instead. It refers to `geometry`.
std::unique_ptr<Hierarchy> search_hierarchy(const Geometry& geometry, const Sides& sides,
                                            ConstValues guess, int threads);

}  // namespace wbary::exact
