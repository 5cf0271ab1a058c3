#pragma once

#include <exception>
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
    std::size_t dimension = 0;
    std::size_t largest_cloud = 0;  ///< Of any agent.
    int threads = 1;                ///< For each agent's solve.
    std::optional<double> reg;
    double tol = 0;
    std::optional<std::int64_t> max_rounds;  ///< Each regularized solve gets at least so many.
    double rounding = 0;        ///< The mean squared step that rounding alone can cause.
    std::vector<double> bytes;  ///< That each local agent sends in a round.
  };

  /// The clouds have mean 0 and mass 1. `local` is as wide as `start`. It refers to all but that.
  MovingPoints(std::span<const PointCloud> clouds, const LocalAgents& local, Network& network,
               Settings settings, PointCloud start);

  void describe(State& state) override;
  void pose(const Stage& /*stage*/) override {}
  void carry_over(double /*ratio*/) override {}
  void evaluate(const Round& round) override;
  void complete() override;
  void step(const Round& round, Tally& tally) override;
  double error() override { return error_; }
  std::optional<Status> failure() const override {
    return unconverged_ ? std::optional(Status::kMaxRounds) : std::nullopt;
  }
  /// The lower bound is left to the caller.
  Enclosure certify() override { return {0, cost_}; }

  const std::vector<double>& support() const { return support_; }
  const std::vector<double>& costs() const { return costs_; }

 private:
  void solve_all(bool leave_own_out);
  /// Forms the next support. Returns by how much that lowers the plans' cost. Collective.
  double average_images();
  void solve_exactly(std::size_t slot, const std::shared_ptr<const Points>& support,
                     bool leave_own_out);
  void solve_blurred(std::size_t slot, const Points& support);

  std::span<const PointCloud> clouds_;
  const LocalAgents& local_;
  Network& network_;
  Settings settings_;
  std::unique_ptr<Tally> tally_;
  std::vector<double> masses_;
  std::vector<double> support_, next_support_;
  /// Each agent's last plan and potentials, from which its next solve starts.
  Rows bases_, next_bases_;
  Rows images_;
  std::vector<double> costs_;
  std::vector<double> last_plans_costs_;  ///< At the present support.
  bool left_own_out_ = false;
  std::exception_ptr thrown_;  ///< By a solve on this rank.
  bool unconverged_ = false;   ///< Some agent's regularized solve is.
  double cost_ = 0;
  double error_ = 0;
};

}  // namespace wbary
