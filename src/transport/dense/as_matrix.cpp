#include "transport/dense/as_matrix.h"

#include <algorithm>

#include "base/machine.h"
#include "base/refuse.h"
#include "geometry/cloud/cloud.h"
#include "geometry/cloud/cost_table.h"
#include "objective/certificate.h"
#include "transport/dense/dense_exact.h"

namespace wbary::exact {
namespace {

struct HeldBins {
  explicit HeldBins(ConstValues all) {
    for (std::size_t k = 0; k < all.size(); ++k) {
      if (all[k] < 0x1p-60) continue;
      bins.push_back(k);
      masses.push_back(all[k]);
    }
  }

  std::vector<std::size_t> bins;
  std::vector<double> masses;
};

/// A search of a tree prunes less with every dimension.
std::size_t most_costs(const std::optional<Sites>& sites) {
  if (!sites) return std::size_t{1} << 27;
  return std::size_t{1} << (sites->dimension() < 4 ? 19 : sites->dimension() < 7 ? 23 : 26);
}

}  // namespace

std::optional<TransportResult> solve_as_matrix(const Geometry& geometry,
                                               const std::optional<Sites>& sites, ConstValues a,
                                               ConstValues b, const TransportOptions& options,
                                               double effort) {
  const int threads = options.threads;
  const HeldBins from(a);
  const HeldBins to(b);
  const std::size_t count = from.bins.size() * to.bins.size();
  if (count > most_costs(sites) || 20 * static_cast<double>(count) > effort ||
      (!sites && geometry.scale().forbidden_cost > 0))
    return std::nullopt;
  const bool is_whole = count == a.size() * b.size();
  const bool is_stored = is_whole && !sites && geometry.entries().stored().size() == count;
  try {
    if (count > 1 << 20) require_memory((is_stored ? 4 : 12) * static_cast<double>(count), "");
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
  const Buffer table(is_stored ? 0 : count);
  if (sites) {
    tabulate_costs(some_of(*sites->atoms, from.bins), some_of(*sites->points, to.bins),
                   sites->ground_metric, threads, {table.data(), count});
  } else if (!is_stored) {
    std::vector<double> spare(b.size());
    double* out = table.data();
    for (const std::size_t atom : from.bins) {
      const ConstValues row = geometry.entries().row_view(atom, spare);
      for (const std::size_t point : to.bins) *out++ = row[point];
    }
  }
  std::vector<double> guess(options.start_potential.empty() ? 0 : to.bins.size());
  for (std::size_t j = 0; j < guess.size(); ++j) guess[j] = options.start_potential[to.bins[j]];
  DenseSolution solution;
  if (!solve_dense({is_stored ? geometry.entries().stored().data() : table.data(), from.bins.size(),
                    to.bins.size()},
                   from.masses, to.masses, threads, solution, guess))
    return std::nullopt;

  TransportResult result{.status = Status::kConverged,
                         .cost = solution.cost,
                         .cost_lower_bound = solution.lower,
                         .source_potential = std::vector(a.size(), kLogZero),
                         .target_potential = std::vector(b.size(), kLogZero),
                         .moves = std::move(solution.moves)};
  for (PlanEntry& move : result.moves)
    move = {from.bins[move.atom], to.bins[move.point], move.mass};
  for (std::size_t i = 0; i < from.bins.size(); ++i)
    result.source_potential[from.bins[i]] = solution.f[i];
  for (std::size_t j = 0; j < to.bins.size(); ++j)
    result.target_potential[to.bins[j]] = solution.g[j];
  if (!is_whole)
    fill_potentials(sites && geometry.separable() == nullptr ? *cloud_geometry(*sites) : geometry,
                    result.source_potential, result.target_potential);
  return result;
}

}  // namespace wbary::exact
