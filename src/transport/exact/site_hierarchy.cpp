#include <algorithm>
#include <limits>
#include <numeric>

#include "base/parallel.h"
#include "geometry/cloud/cloud_ops.h"
#include "geometry/cloud/screening.h"
#include "transport/exact/hierarchy.h"

namespace wbary::exact {
namespace {

class SiteHierarchy final : public Hierarchy {
 public:
  SiteHierarchy(const Sites& sites, const Sides& sides, int threads, bool sources_apart)
      : ground_metric_(sites.ground_metric), dimension_(sites.dimension()), threads_(threads) {
    parallel_for(sides.from.size() + sides.to.size() > 2000 ? threads : 1, 2,
                 [&](std::size_t end, std::size_t /*thread*/) {
                   end == kFrom ? build(kFrom, *sites.atoms, sides.from, !sources_apart)
                                : build(kTo, *sites.points, sides.to, true);
                 });
    const Extent extent(places_[kTo][0]);
    range_ = {std::numeric_limits<double>::infinity(), 0};
    for (const Points& sources : places_[kFrom]) {
      for (std::size_t node = 0; node < sources.size(); ++node) {
        const auto [least, most] = extent.costs_from(place_of(sources, node), ground_metric_);
        range_ = {std::min(range_.first, least), std::max(range_.second, most)};
      }
    }
  }

  double cost(Levels levels, Node from, Node to) const override {
    return ground_metric_.cost(place_of(places_[kFrom][levels[kFrom]], from),
                               place_of(places_[kTo][levels[kTo]], to), dimension_);
  }
  std::pair<double, double> range() const override { return range_; }

  std::optional<double> blur(Levels levels) const override {
    double sum = 0;
    for (const End end : {kFrom, kTo}) {
      const Points& coarse = places_[end][levels[end]];
      const std::size_t stride = 1 + size(end, 0) / 20000;
      for (std::size_t node = 0; node < size(end, 0); node += stride) {
        sum += mass_of(amounts(end, 0)[node]) * static_cast<double>(stride) *
               ground_metric_.cost(place_of(places_[end][0], node),
                                   place_of(coarse, node >> levels[end]), dimension_);
      }
    }
    return sum;
  }

  std::vector<double> transform(Levels levels, ConstValues f) override {
    std::vector<double> g(size(kTo, levels[kTo]));
    search(
        kTo, levels, f, [&](std::size_t /*node*/) { return BestCandidates(1, -kLogZero); },
        [&](std::size_t node, const BestCandidates& list) { g[node] = list.least(); });
    return g;
  }

 private:
  void build(End end, const Points& all, const Side& side, bool merges) {
    const auto site = [&](Node entry) {
      return ConstValues(place_of(all, side.bins[entry]), dimension_);
    };
    std::vector<std::pair<double, Node>> sorted(side.size());
    for (Node entry = 0; entry < sorted.size(); ++entry) sorted[entry] = {site(entry)[0], entry};
    std::ranges::stable_sort(sorted, [&](const auto& x, const auto& y) {
      return x.first != y.first
                 ? x.first < y.first
                 : std::ranges::lexicographical_compare(site(x.second), site(y.second));
    });
    Points distinct{dimension_};
    std::vector<Node> firsts;
    for (Node k = 0; k < sorted.size(); ++k) {
      const ConstValues x = site(sorted[k].second);
      if (merges && k > 0 && std::ranges::equal(x, site(sorted[k - 1].second))) continue;
      distinct.coordinates.insert(distinct.coordinates.end(), x.begin(), x.end());
      firsts.push_back(k);
    }
    firsts.push_back(static_cast<Node>(sorted.size()));

    Points& finest = places_[end].emplace_back(Points{dimension_});
    finest.coordinates.reserve(distinct.coordinates.size());
    std::vector<Node> members;
    std::vector<Node> starts{0};
    for (const Node node : spatial_order(distinct, 1)) {
      finest.coordinates.insert(finest.coordinates.end(), place_of(distinct, node),
                                place_of(distinct, node + 1));
      for (Node k = firsts[node]; k < firsts[node + 1]; ++k) members.push_back(sorted[k].second);
      starts.push_back(static_cast<Node>(members.size()));
    }
    set_nodes(end, side, std::move(members), std::move(starts));
    for (std::size_t level = 1; size(end, level - 1) > 1; ++level)
      places_[end].push_back(centres(end, level));
  }

  Points centres(End end, std::size_t level) const {
    const Points& fine = places_[end][level - 1];
    Points coarse{dimension_, std::vector<double>(size(end, level) * dimension_)};
    for (std::size_t node = 0; node < coarse.size(); ++node) {
      const double* first = place_of(fine, 2 * node);
      const double* second = place_of(fine, std::min(2 * node + 1, fine.size() - 1));
      const double share =
          1 - mass_of(amounts(end, level - 1)[2 * node]) / mass_of(amounts(end, level)[node]);
      for (std::size_t axis = 0; axis < dimension_; ++axis) {
        coarse.coordinates[node * dimension_ + axis] =
            first[axis] + share * (second[axis] - first[axis]);
      }
    }
    return coarse;
  }

  double find_candidates(Levels levels, const Potentials& potentials,
                         CandidateArcs& candidates) override {
    double work = 0;
    for (const End end : {kFrom, kTo}) {
      work += search(
          end, levels, potentials[1 - end],
          [&](std::size_t node) {
            return BestCandidates(candidates.length, potentials[end][node] + candidates.slack);
          },
          [&](std::size_t node, const BestCandidates& list) {
            candidates.record(end, node, list);
          });
    }
    return work;
  }

  /// Searches the other end's nodes from each of this end's.
  template <class Begin, class Finish>
  double search(End end, Levels levels, ConstValues potential, const Begin& begin,
                const Finish& finish) {
    const Points& own = places_[end][levels[end]];
    const Points& others = places_[1 - end][levels[1 - end]];
    const int threads = own.size() >= 1000 ? threads_ : 1;
    if (cloud::is_worth_screening(others, ground_metric_)) {
      cloud::screen(own, others, potential, threads, begin, finish);
      return static_cast<double>(own.size()) *
             (100 + static_cast<double>(others.size() * (4 + dimension_)) / 200);
    }
    auto& [level, tree] = trees_[1 - end];
    if (!tree || level != levels[1 - end]) {
      level = levels[1 - end];
      tree.emplace(others, Order());
    }
    const Envelope envelope(*tree, ground_metric_, potential, 1, work_.take(Envelope::room(*tree)),
                            threads);
    constexpr std::size_t kRun = 64;
    std::atomic<std::size_t> leaves = 0;
    parallel_for(threads, (own.size() + kRun - 1) / kRun,
                 [&](std::size_t run, std::size_t /*thread*/) {
                   std::size_t count = 0;
                   for (std::size_t node = run * kRun;
                        node < std::min(own.size(), (run + 1) * kRun); ++node) {
                     BestCandidates list = begin(node);
                     count += cloud::find_best(envelope, place_of(own, node), list);
                     finish(node, list);
                   }
                   leaves += count;
                 });
    return static_cast<double>(leaves * (16 + dimension_) + 100 * own.size());
  }

  GroundMetric ground_metric_;
  std::size_t dimension_;
  int threads_;
  std::array<std::vector<Points>, 2> places_;  ///< By level.
  std::array<std::pair<std::size_t, std::optional<PointTree>>, 2> trees_;
  std::pair<double, double> range_;
  Workspace work_;
};

}  // namespace

std::unique_ptr<Hierarchy> site_hierarchy(const Sites& sites, const Sides& sides, int threads,
                                          bool sources_apart) {
  return std::make_unique<SiteHierarchy>(sites, sides, threads, sources_apart);
}

}  // namespace wbary::exact
