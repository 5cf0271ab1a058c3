#include <cmath>

#include "base/parallel.h"
#include "base/vector_ops.h"
#include "geometry/sites.h"
#include "maps/alignment.h"
#include "maps/packing.h"
#include "maps/smooth/cell_figures.h"
#include "network/root.h"
#include "network/rows.h"

namespace wbary {
namespace {

/// Rows at even steps through the group, which are enough for its percentiles.
PointCloud thinned(const Points& rows, ConstValues masses) {
  constexpr std::size_t kMostRows = 20000;
  PointCloud some{{rows.dimension}};
  for (std::size_t k = 0; k < masses.size(); k += 1 + masses.size() / kMostRows) {
    some.points.coordinates.insert(some.points.coordinates.end(), place_of(rows, k),
                                   place_of(rows, k + 1));
    some.masses.push_back(masses[k]);
  }
  vec::scale(1 / std::max(vec::sum(some.masses), 1e-300), some.masses, some.masses);
  return some;
}

class SmoothAligner final : public Aligner {
 public:
  SmoothAligner(LocalGroups groups, SmoothSettings settings)
      : groups_(groups),
        settings_(settings),
        summaries_(groups.clouds.size()),
        stakes_(groups.weights.size()) {}

  BarycenterResult fit(const BarycenterOptions& /*options*/, const Hooks& /*hooks*/) override {
    const RankLayout& rank_layout = groups_.rank_layout;
    const Communicator& comm = rank_layout.world();
    std::vector<std::vector<double>> messages(summaries_.size());
    std::vector<double> rows(summaries_.size());
    comm.agree([&] {
      parallel_for(groups_.threads, summaries_.size(),
                   [&](std::size_t slot, std::size_t /*thread*/) {
                     messages[slot] = packed(summary_of(slot));
                     rows[slot] = summary_of(slot).rows;
                   });
    });
    rows = rank_layout.gather(rows);
    const double total = vec::sum(rows);
    for (std::size_t k = 0; k < rows.size(); ++k)
      stakes_[k] = {groups_.weights[k], rows[k] / total};
    messages = gather_rows(rank_layout, std::move(messages));
    std::vector<double> found;
    on_root(comm, [&] {
      std::vector<GroupSummary> all;
      all.reserve(messages.size());
      for (std::vector<double>& message : messages)
        all.push_back(unpacked<GroupSummary>(std::exchange(message, {})));
      SmoothTarget target = fit_target(std::move(all), stakes_, settings_);
      found = packed(target);
    });
    comm.broadcast(found);
    target_.smooth = unpacked<SmoothTarget>(found);
    target_.barycenter = target_.smooth->barycenter();
    return {.status = Status::kConverged, .rounds = 1};
  }

  AlignedGroup move(std::size_t slot, std::optional<StoredMap> known, double amount,
                    int threads) override {
    const SmoothTarget& target = target_.smooth.value();
    SmoothMap map = known ? std::get<SmoothMap>(std::move(*known))
                          : map_onto(target, std::move(summary_of(slot)),
                                     stakes_[groups_.rank_layout.local()[slot]]);
    PointCloud& cloud = groups_.clouds[slot];
    std::vector<bool> are_gaps(cloud.points.coordinates.size());
    std::transform(cloud.points.coordinates.begin(), cloud.points.coordinates.end(),
                   are_gaps.begin(), [](double x) { return std::isnan(x); });
    Points rows = map(target, cloud.points, threads);
    rows = part_way(cloud.points, std::move(rows), amount);
    const CellFigures figures(cloud, rows, target_.barycenter);
    AlignedGroup aligned{std::move(map), {}, figures.before, figures.after, figures.cost};
    add_quantiles(thinned(cloud.points, cloud.masses), aligned.quantiles);
    add_quantiles(thinned(rows, cloud.masses), aligned.quantiles);
    for (std::size_t k = 0; k < are_gaps.size(); ++k) {
      if (are_gaps[k]) rows.coordinates[k] = std::nan("");
    }
    aligned.rows = std::move(rows);
    return aligned;
  }

 private:
  GroupSummary& summary_of(std::size_t slot) {
    std::optional<GroupSummary>& summary = summaries_[slot];
    return summary ? *summary
                   : summary.emplace(groups_.clouds[slot], most_sampled_rows(stakes_.size()));
  }

  LocalGroups groups_;
  SmoothSettings settings_;
  std::vector<std::optional<GroupSummary>> summaries_;
  std::vector<Stake> stakes_;
};

}  // namespace

std::unique_ptr<Aligner> smooth_aligner(LocalGroups groups, SmoothSettings settings) {
  return std::make_unique<SmoothAligner>(groups, settings);
}

}  // namespace wbary
