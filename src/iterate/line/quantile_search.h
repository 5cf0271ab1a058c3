// The barycenter on a line, from its cumulative masses. With G_k the quantile functions, the mass
// up to the boundary between two points is the level t at which Σ w_k G_k(t) passes that boundary.
// Under the plain distance each G_k is first clamped between the two points. Each level is kept in
// a bracket, which every round narrows with one sum over the agents.
#pragma once

#include <vector>

#include "geometry/line/line.h"
#include "iterate/network.h"

namespace wbary {

class QuantileSearch {
 public:
  /// With `spread`, each atom's mass fills its cell, so that the barycenter is smooth. The search
  /// goes on until its `error` is within `tol`. It refers to the first three.
  QuantileSearch(const LineProblem& line, Network& network, const LocalAgents& local,
                 std::size_t agents, bool spread, double tol);

  /// One round. Returns how many values it summed. Collective.
  std::size_t refine();
  bool is_done() const { return open_.empty(); }
  /// A bound on the L1 distance from the present masses to the final ones.
  double error() const;

  /// The points that can have mass, and the levels between which each holds it.
  const std::vector<double>& places() const { return places_; }
  std::vector<double> levels() const;
  /// In the points' first order.
  std::vector<double> masses() const;

  /// An agent's dual potential in the cost's units, in the points' first order. The weighted sum
  /// over the agents is 0. Returns Σ_i r[i] min_j (C[i][j] - potential[j]), less an allowance for
  /// rounding.
  double potential(std::size_t slot, Values out) const;

 private:
  struct Bracket {
    double low, high;     ///< Levels,
    double below, above;  ///< and the sums there.
    double shrink = 1;    ///< By what factor it last fell.

    double width() const { return high - low; }
    bool is_same(const Bracket& other) const { return low == other.low && high == other.high; }
  };
  struct Probe {
    double level;
    std::size_t boundary;
  };
  /// Open brackets that are the same, and their probes.
  struct Run {
    Range open, probes;
  };

  std::size_t boundary_of(std::size_t bracket) const { return bracket / twins_; }
  double aim_of(std::size_t bracket) const;
  /// Where the bracket's aim lies between its sums, from 0 to 1.
  double share_of(const Bracket& bracket, double aim) const;
  void add_probes(Range open);
  /// `atom` follows the search.
  double place_at(const QuantileFunction& measure, Probe probe, std::size_t& atom) const;
  std::vector<double> sums_at_probes() const;

  const LineProblem& line_;
  Network& network_;
  const LocalAgents& local_;
  bool spread_;
  /// Without spreading, a sum may equal its aim over a whole range of levels. Two brackets then
  /// find the two ends, and the barycenter takes the middle.
  std::size_t twins_;
  double span_, tie_;
  double narrow_;  ///< The width at which a bracket is closed.
  std::vector<double> places_;
  std::vector<std::size_t> firsts_;  ///< Of the sorted points that each place stands for.
  double merged_ = 0;                ///< The furthest that one of those is from its place.
  std::vector<Bracket> brackets_;
  std::vector<std::size_t> open_;
  std::vector<Probe> probes_;
  std::vector<Run> runs_;
};

}  // namespace wbary
