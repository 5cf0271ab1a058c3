#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/function_ref.h"
#include "transport/exact/flow.h"

namespace wbary::exact {

/// The network simplex method for transport, in whole numbers. Unlike the libraries', it starts
/// from a given plan and potentials, and keeps its basis while arcs come and go.
///
/// The basis is a tree whose root holds no mass. Each tree of the starting plan hangs from the root
/// by an arc that can never carry flow, so that arc's cost is free, and is chosen to give the
/// starting potentials. Arcs without flow always point to the root, which rules out cycling.
class Simplex {
 public:
  using Cost = std::int64_t;
  struct Arc {
    Node from, to;
    Cost cost;
  };

  /// `plan` is positive and has no cycle. `f` guesses the sources' potentials.
  Simplex(std::size_t targets, const Flows& plan, FunctionRef<Cost(Node, Node)> cost,
          std::span<const Cost> f);

  /// f[i] + g[j] is the cost on each arc of the basis.
  Cost f(Node source) const { return -price(place_[source]); }
  Cost g(Node target) const { return price(place_[sources_ + target]); }
  Flows plan() const;

  /// Makes room for so many arcs, of which at least `block` are to be compared for each pivot.
  void expect(std::size_t arcs, std::size_t block) {
    arcs_.reserve(arcs);
    least_block_ = block;
  }
  void add(Arc arc) { arcs_.push_back({place_[arc.from], place_[sources_ + arc.to], arc.cost}); }
  std::size_t arcs() const { return arcs_.size(); }
  /// Forgets all but about `count` arcs, of least reduced cost.
  void keep_best(std::size_t count);

  /// Pivots until no arc can improve the plan, and then returns true; or until `work` has grown by
  /// `effort`.
  bool improve(double effort);
  /// Arcs and nodes looked at so far.
  double work() const { return work_; }

 private:
  /// Prices may wrap around; only their differences count.
  using Price = std::uint64_t;
  /// A node, and the arc to its parent. The nodes form a ring in preorder, in which `last` ends the
  /// subtree.
  struct Link {
    Node parent = 0;
    Node size = 1;
    Node last = 0;
    Node label = 0;  ///< Sources come first, then targets, then the root.
    Amount flow = 0;
  };

  Cost price(Node node) const { return static_cast<Cost>(prices_[node] - prices_[0]); }
  Cost reduced(const Arc& arc) const {
    return arc.cost + static_cast<Cost>(prices_[arc.from] - prices_[arc.to]);
  }
  void join(Node before, Node after) {
    next_[before] = after;
    previous_[after] = before;
  }

  const Arc* find_entering();
  void pivot(const Arc& arc);
  void rehang(std::span<const Node> stem, Node parent, Amount flow);
  void shift(Node top, Price change);
  void renumber();

  Node sources_;
  std::vector<Node> place_;  ///< By label. The root is at 0.
  std::vector<Link> links_;
  std::vector<Node> next_, previous_;
  std::vector<Price> prices_;
  std::vector<Arc> arcs_;
  std::vector<Node> paths_[2];
  std::vector<std::pair<Node, Node>> runs_;
  std::size_t least_block_ = 0;
  std::size_t cursor_ = 0;
  double work_ = 0;
  double jumps_ = 0;  ///< Since the nodes were last put in order.
};

}  // namespace wbary::exact
