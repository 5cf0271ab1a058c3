#pragma once

#include <span>

#include "iterate/method.h"
#include "iterate/network.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// The rounds of a free support. Each agent moves every point to the mean of where its plan sends
/// it, and the weighted mean of those images is the next support.
class MovingPoints final : public Method {
 public:
  struct Settings {
    std::size_t points = 0;
    std::size_t dimension = 0;
    std::size_t largest_cloud = 0;  ///< Of any agent.
    int threads = 1;                ///< For each agent's solve.
    std::optional<double> reg;
    double variance = 0;        ///< Of the clouds.
    std::vector<double> bytes;  ///< That each local agent sends in a round.
  };

  /// The clouds have mean 0 and mass 1. The team is as wide as `start`. It refers to all but that.
  MovingPoints(std::span<const PointCloud> clouds, const Team& team, Network& network,
               Settings settings, std::vector<double> start);

  void describe(State& state) override;
  void pose(const Stage& /*stage*/) override {}
  void carry_over(double /*ratio*/) override {}
  void evaluate(const Round& round) override;
  void complete() override;
  void step(const Round& round, Tally& tally) override;
  double error() override { return error_; }
  /// The lower bound is left to the caller.
  Enclosure certify() override { return {0, cost_}; }

  const std::vector<double>& support() const { return support_; }
  const std::vector<double>& costs() const { return costs_; }

 private:
  void solve_exactly(std::size_t slot, const std::shared_ptr<const Points>& support, bool bold);
  void solve_blurred(std::size_t slot, const Points& support);

  std::span<const PointCloud> clouds_;
  const Team& team_;
  Network& network_;
  Settings settings_;
  std::unique_ptr<Tally> tally_;
  std::vector<double> even_;
  std::vector<double> support_, next_support_;
  /// Each agent's last plan and potentials, from which its next solve starts.
  Rows bases_, next_bases_;
  Rows images_;
  std::vector<double> costs_;
  double cost_ = 0;
  double error_ = 0;
};

}  // namespace wbary
