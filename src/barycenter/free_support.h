// The driver of a barycenter whose points move. The model supplies the rounds.
#pragma once

#include <exception>

#include "barycenter/common.h"
#include "barycenter/first_support.h"
#include "barycenter/model.h"
#include "iterate/loop.h"
#include "network/graph_network.h"

namespace wbary {

/// A validated problem, and the network that its method asks for.
class FreeSupport {
 public:
  /// It refers to all but `problem`. Collective, as is every call that is not const.
  FreeSupport(FreeSupportProblem problem, const Model& model, const BarycenterOptions& options,
              const Communicator& comm, const Hooks& hooks);

  BarycenterResult solve(const Stopwatch& watch);

  const BarycenterOptions& options() const { return options_; }
  std::size_t dimension() const { return dimension_; }
  std::size_t largest_cloud() const { return largest_cloud_; }
  /// This rank's, of mass 1. The method may move them.
  std::vector<PointCloud>& clouds() { return clouds_; }
  /// On the Earth the points are in space, and the metric is that of the sphere.
  bool is_on_earth() const { return wbary::is_on_earth(metric_); }
  Metric metric() const { return metric_; }
  /// Gives away the clouds that those stand for, or nothing if they are the same.
  std::vector<PointCloud> take_wholes() { return std::move(wholes_); }
  /// Of moving a whole cloud onto the one that stands for it.
  double summary_cost(std::size_t slot) const { return summary_costs_[slot]; }
  /// The masses that the clouds of all agents stand for, and their weights.
  ConstValues totals() const { return totals_; }
  ConstValues weights() const { return weights_; }
  const RankLayout& rank_layout() const { return rank_layout_; }
  /// The points to begin from, if the problem gave them.
  const std::optional<PointCloud>& given_start() const { return start_; }
  /// Those, or else a choice among the clouds as they now lie.
  FirstSupport choose_start(bool may_interpolate);

  /// For sums of up to `widest` values, of which each round forms one of `width`.
  void connect(std::size_t width, std::size_t widest);
  /// These follow `connect`.
  const LocalAgents& local() const { return local_; }
  Network& network() { return *network_; }
  int threads_each() const { return local_.threads() == 1 ? threads_ : 1; }
  double bytes_a_round(std::size_t slot) const;
  /// Σ w_k terms(k) over all agents.
  std::vector<double> weighted_sum(std::size_t size, AgentVectors terms);

 private:
  void take_clouds(std::vector<double> totals);
  void summarize(std::size_t most);
  Identity identity(ConstValues masses) const;

  const Model& model_;
  const BarycenterOptions& options_;
  const Hooks& hooks_;
  Graph graph_;
  RankLayout rank_layout_;
  std::vector<double> weights_, totals_, digests_;
  Metric metric_;
  std::vector<PointCloud> clouds_, wholes_;
  std::vector<double> summary_costs_;
  std::size_t points_;
  std::optional<PointCloud> start_;
  std::size_t dimension_ = 0;
  std::size_t largest_cloud_ = 0;
  std::size_t width_ = 0;
  int threads_ = 1;
  LocalAgents local_;
  GraphSpectrum spectrum_;
  std::unique_ptr<GraphNetwork> network_;
};

/// The rounds of a free support: each agent solves from the support to its cloud, and sums over the
/// agents give the next support.
class SupportMethod : public Method {
 public:
  /// Of the support's points, summing to 1. They never change.
  virtual ConstValues shares() const = 0;
  /// Fills in the barycenter, its support and the costs. Collective.
  virtual void fill_in(BarycenterResult& result) = 0;

  void pose(const Stage& /*stage*/) override {}
  void carry_over(double /*ratio*/) override {}
  double error() override { return error_; }
  Enclosure certify() override { return {0, cost_}; }
  std::optional<Status> failure() const override {
    return unconverged_ ? std::optional(Status::kMaxRounds) : std::nullopt;
  }

 protected:
  explicit SupportMethod(FreeSupport& problem) : problem_(problem) {}

  /// Other ranks are on their way to a sum, so what `solve` throws waits for `reduce`.
  void solve_each(FunctionRef<void(std::size_t slot)> solve);
  /// Throws on all ranks if a solve did on any. The tally's candidates are the marginal errors of
  /// solves that did not converge. Collective.
  void reduce(Tally& tally);
  /// For an agent's regularized solve, with a map onto its cloud.
  TransportOptions pair_options(std::size_t slot) const;
  static double unmet_error(const TransportResult& pair);

  FreeSupport& problem_;
  double cost_ = 0;
  double error_ = 0;

 private:
  std::exception_ptr thrown_;
  bool unconverged_ = false;
};

}  // namespace wbary
