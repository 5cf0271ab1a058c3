// Finding the few entries of a cost that matter under a potential, without keeping the others.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/function_ref.h"
#include "base/parallel.h"
#include "geometry/cost.h"

namespace wbary {

using Order = std::vector<std::uint32_t>;

class CostSearch {
 public:
  /// The side whose members each look over the other side.
  enum Side { kAtoms, kPoints };
  /// The places of one aligned run of this many are searched by one thread.
  static constexpr std::size_t kRun = 256;

  struct Query {
    ConstValues scalings;  ///< On the other side. The potential is `reg` times this.
    ConstValues wanted;    ///< Members where this is log 0 are skipped. Empty for all.
  };

  /// What one member has found: all whose cost less their potential is within reach of the least.
  struct Found {
    std::size_t query;
    std::size_t member;
    std::size_t place;  ///< The member's, in an order that keeps neighbours together.
    std::span<const std::uint32_t> partners;  ///< Never empty.
    Values values;
    double least;
    std::size_t thread;
  };

  /// For each query, a run's members are received in order. What is found, and in which order,
  /// depends on that query alone. A member that can reach nothing is not received.
  virtual void find(Side side, std::span<const Query> queries, double reg, double reach,
                    int threads, FunctionRef<void(const Found&)> receive) const = 0;
  /// The same cost between some of the atoms and some of the points.
  virtual GeometryPtr among(const Order& atoms, const Order& points) const = 0;
  /// With more than this share of its entries, the geometry's own kernel is the better one.
  virtual double most_density() const = 0;

 protected:
  ~CostSearch() = default;
};

/// With no more costs than this, a product with all of them takes no time worth saving.
inline constexpr double kFewCostsToSearch = 1 << 18;

/// Calls `body(place, thread)`, for each run in order.
template <class Body>
void for_each_place(int threads, std::size_t places, const Body& body) {
  constexpr std::size_t kRun = CostSearch::kRun;
  parallel_for(threads, (places + kRun - 1) / kRun, [&](std::size_t run, std::size_t thread) {
    for (std::size_t place = run * kRun; place < std::min(places, (run + 1) * kRun); ++place)
      body(place, thread);
  });
}

inline bool is_wanted(const CostSearch::Query& query, std::size_t member) {
  return query.wanted.empty() || query.wanted[member] > kLogFloor;
}

/// 0, 1, 2, …
Order all_of(std::size_t count);

/// Whether each atom is a point too, and staying there is the cheapest move.
bool has_free_stays(const Geometry& geometry);

/// For each query and member: log Σ exp(scaling - C / reg), over the terms within `nats` of the
/// largest. Other entries of `outs` are left alone.
void log_sums(const CostSearch& search, CostSearch::Side side,
              std::span<const CostSearch::Query> queries, double reg, double nats, int threads,
              std::span<const Values> outs);

}  // namespace wbary
