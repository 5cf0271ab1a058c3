#include <cmath>

#include "clustering/centres.h"

namespace wbary {
namespace {

class LineCentres final : public Centres {
 public:
  LineCentres(std::vector<Agent> agents, LineProblem line, std::size_t count,
              const RankLayout& rank_layout, const BarycenterOptions& options, const Hooks& hooks)
      : Centres(count, rank_layout, options, hooks),
        agents_(std::move(agents)),
        line_(std::move(line)),
        levels_(count) {
    options_.method = BarycenterMethod::kQuantiles;
  }

  void set(std::size_t cluster, std::vector<double> centre) override {
    std::vector<double>& levels = levels_[cluster] = {0};
    long double below = 0;
    for (const std::uint32_t point : line_.points.order)
      levels.push_back(
          std::min(std::round(static_cast<double>(below += centre[point]) * kTopLevel), kTopLevel));
    levels.back() = kTopLevel;
    centres_[cluster] = std::move(centre);
  }

  void embed(TakeVector take) override {
    constexpr std::size_t kLevels = 256;
    for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
      const QuantileFunction& measure = line_.measures[slot];
      std::vector<double> quantiles(kLevels);
      for (std::size_t k = 0, atom = 0; k < kLevels; ++k) {
        atom = measure.atom_at((static_cast<double>(k) + 0.5) / kLevels * kTopLevel, atom);
        quantiles[k] = measure.atoms().places[atom];
      }
      take(slot, std::move(quantiles));
    }
  }

  double average(std::size_t cluster, const Members& members, double /*tol*/,
                 Values values) override {
    std::vector<double> earlier = centres_[cluster];
    const double before = sum_over(members, values);
    BarycenterResult result =
        solve_barycenter(problem_of(members, agents_), options_, rank_layout_.world(), hooks_);
    record(result.status);
    rank_layout_.world().broadcast(result.barycenter, members.hosts[0]);
    set(cluster, std::move(result.barycenter));
    solve_members(cluster, members, values);
    // The smooth barycenter is within a bin of the cheapest one, and so may just lose.
    if (!earlier.empty() && sum_over(members, values) > before) {
      set(cluster, std::move(earlier));
      solve_members(cluster, members, values);
    }
    return 0;
  }

  double bound(std::size_t /*slot*/, std::size_t /*cluster*/) const override { return 0; }
  double value(std::size_t slot, std::size_t cluster, double /*limit*/,
               std::size_t /*thread*/) override {
    return line_.measures[slot].cost_to(line_.points.places, levels_[cluster], line_.squared);
  }

 private:
  std::vector<Agent> agents_;
  LineProblem line_;
  std::vector<std::vector<double>> levels_;
};

}  // namespace

std::unique_ptr<Centres> line_centres(std::vector<Agent> agents, LineProblem line,
                                      std::size_t count, const RankLayout& rank_layout,
                                      const BarycenterOptions& options, const Hooks& hooks) {
  return std::make_unique<LineCentres>(std::move(agents), std::move(line), count, rank_layout,
                                       options, hooks);
}

}  // namespace wbary
