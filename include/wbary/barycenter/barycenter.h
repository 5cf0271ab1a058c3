// The Wasserstein barycenter of measures held by the agents of a graph:
//     minimize over q:  Σ_k w_k min { <C_k, P> + reg Σ P log P : P 1 = r_k, Pᵀ 1 = q }
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "wbary/barycenter/hooks.h"
#include "wbary/geometry/geometry.h"
#include "wbary/network/communicator.h"
#include "wbary/network/graph.h"
#include "wbary/options.h"

namespace wbary {

/// All but `agents` must be the same on every rank.
struct BarycenterProblem {
  Graph graph;
  std::vector<double> weights;  ///< Positive, one an agent; empty for equal weights.
  std::vector<int> hosts;       ///< Each agent's rank; empty for `place_agents`.
  std::vector<Agent> agents;    ///< This rank's, in ascending order.
  /// For `debias`: the cost between the barycenter's own points. Default: the one that all agents
  /// share, if their atoms are those points; or else, for geometries made from points, their
  /// metric.
  GeometryPtr own_costs{};
  /// For `unbalanced`: every agent's mass, which may be 0. Default: the sum of its measure.
  std::vector<double> totals{};
  /// Empty, or for each of the barycenter's points: 0 if it must get no mass, and else 1.
  std::vector<double> allowed{};
};

enum class BarycenterMethod {
  kAuto,    ///< kQuantiles on a long line if no option asks for rounds, and else kApdgcd.
  kApdgcd,  ///< Accelerated; each edge picks the block on which its ends disagree most.
  kApdrcd,  ///< Accelerated; all agents draw the same random block.
  kIbp,     ///< No momentum. On a complete graph, iterative Bregman projections.
  /// On a line: the unregularized optimum. It and the next use no `reg`, `epsilon`, steps, blocks
  /// or `NetworkOptions`, save nothing, and are not for a BarycenterSolver.
  kExact,
  kQuantiles,  ///< On a line: the same with each bin spread over its cell, so that it is smooth.
};

struct NetworkOptions {
  double link_failure = 0;  ///< The chance that an edge is down in a round.
  /// Exchanges for each gradient, combined by Chebyshev's iteration; 0 picks it from the spectrum.
  /// Default: 0 on an automatic or a directed graph, and else 1. A directed graph takes at least as
  /// many as it needs.
  std::optional<int> gossip{};
  int compress = 0;  ///< Send signals as 4, 8 or 16 bits a value; 0 sends all 64.
};

struct BarycenterOptions {
  Accuracy accuracy;
  /// Deconvolve the converged barycenter, if it is balanced and lies on the measures' own bins.
  /// Default: unless `accuracy` has a `reg` or an `epsilon`. A BarycenterSolver never does.
  std::optional<bool> sharpen{};
  /// Take the regularization's blur out again, by using the Sinkhorn divergence.
  bool debias = false;
  /// Keep the measures' masses, and replace both marginals by KL penalties of this weight.
  std::optional<double> unbalanced{};

  BarycenterMethod method = BarycenterMethod::kAuto;
  Steps steps = Steps::kAuto;
  Block block{};
  NetworkOptions network{};
  /// Approach `reg` from larger values. Default: for APDGCD and APDRCD, but not with kLipschitz.
  std::optional<bool> warm_start{};

  std::int64_t check_every = 0;  ///< Also measure the disagreement at this interval of rounds.
  bool keep_estimates = false;
  bool keep_duals = false;
  /// Save the time that the bounds take, unless the solve needs them. They are then infinite.
  bool skip_bounds = false;

  std::uint64_t seed = 0;
  int threads = 0;  ///< 0: this rank's fair share of its host.
};

/// How a round's vectors travel.
enum class Route {
  kCollective,  ///< In a sum by MPI, between any ranks.
  kTree,        ///< In a sum along a spanning tree of the graph.
  kGossip,      ///< Between neighbours.
};

/// What a solve ran, as against what its options asked for.
struct Algorithm {
  BarycenterMethod method = BarycenterMethod::kApdgcd;  ///< Never kAuto.
  std::optional<Steps> steps{};                         ///< None for quantiles or a free support.
  Route route = Route::kCollective;
};

/// The names in result files.
std::string_view name(BarycenterMethod method);
std::string_view name(Route route);

/// Where the time went, and why.
struct Diagnosis {
  double gradient_seconds = 0;   ///< These three are means over the ranks that host agents.
  double exchange_seconds = 0;   ///< Packing, mixing and updating.
  double waiting_seconds = 0;    ///< Inside MPI.
  double spectral_gap = 1;       ///< λ₂ / λmax of the weighted Laplacian.
  double even_spectral_gap = 1;  ///< The same if all weights were equal.
  int gossip = 1;
  int threads = 1;
};

/// The same on every rank, but for `estimates`, `duals`, the clock readings and the threads.
struct BarycenterResult {
  Status status = Status::kFailed;
  std::vector<double> barycenter;
  double reg = 0;          ///< Asked for or chosen.
  double reg_reached = 0;  ///< Larger than `reg` if the solve stopped in an early stage.
  std::int64_t rounds = 0;
  double solve_seconds = 0;
  double disagreement = 0;  ///< The largest L1 distance from an estimate to the barycenter.
  double bytes_sent = 0;    ///< Of signals between agents, whether or not they cross ranks.
  /// The cost of feasible plans onto `barycenter`. With `cost_lower_bound` it encloses the
  /// unregularized optimum, whatever the status.
  double cost = 0;
  double cost_lower_bound = 0;
  std::vector<double> agent_costs;             ///< For all agents; `cost` is their weighted sum.
  std::vector<std::vector<double>> estimates;  ///< This rank's q_k, on request.
  std::vector<std::vector<double>> duals;      ///< This rank's u_k, on request.
  std::vector<Progress> history;
  Algorithm algorithm{};
  Diagnosis diagnosis{};
  Points support{};  ///< Of a free support: where the masses of `barycenter` lie.
  bool sharpened = false;
  /// If it was sharpened: by how much `cost` may exceed the exact cost of `barycenter`.
  double cost_excess = 0;
};

/// Collective. Throws InputError on every rank if any rank's part is unacceptable.
BarycenterResult solve_barycenter(BarycenterProblem problem, const BarycenterOptions& options = {},
                                  const Communicator& comm = {}, const Hooks& hooks = {});

}  // namespace wbary
